"""Judging a body at the station: the server's evidence, and the readings that it lacks."""

import threading
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import count

from app.core.errors import BadInput
from app.rules.catalogue import Catalogue
from app.rules.coverage import failed_at
from app.rules.evidence import Evidence, JudgedEvidence, Unsent
from app.rules.gate import judge_body
from app.rules.likeness import numbers_digest
from app.rules.roll_up import MAX_ATTEMPTS, model_of
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import NO_RULES, CautionKind
from app.rules.schemas.holds import Hold
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.plans import folded_zone
from app.rules.schemas.stations import UnsentReading
from app.rules.terms import Terms
from app.scoring.reading import Reading
from app.scoring.result import Result, Verdict
from app.station.clock import PlantClock
from app.station.failure import first_failure
from app.station.readings import as_sent, unsent_reading
from app.station.spool import Entry, Json, Spool, State
from app.station.standing import BodyStanding, standing_of, without_numbers
from app.station.uplink import Uplink

_REMEMBERED = 200
_FROM_TERMS = ("zone", "model", "plan_version", "tolerance_from", "profile", "profile_version")


class Bodies:
    def __init__(self, spool: Spool, clock: PlantClock, uplink: Uplink) -> None:
        self._spool, self._clock, self._uplink = spool, clock, uplink
        self._turn = threading.Lock()
        # What the server last said of the latest parts, for when it is away.
        self._last_known: dict[str, Evidence] = {}

    def standing(self, part: str, catalogue: Catalogue, model: str | None = None) -> BodyStanding:
        """`model` is the one that a part without an order is about to be measured as."""
        # Read first, so that a reading on its way to the server is in one of the two.
        own = self._spool.of_part(part, MAX_ATTEMPTS)[::-1]
        was_named = self._uplink.stranded.of_part(part)
        servers, evidence = self._evidence(part, catalogue)
        counted = (State.WAITING,) if servers else (State.WAITING, State.STORED)
        lacking = [e for e in own if e.state in counted and not _is_among(e, evidence)]
        # One that the server has heard of and does not list is stored there already.
        listed = {each.key for each in evidence.unsent}
        stranded = [
            it for it, named in was_named.items() if it.key in listed or not (servers and named)
        ]
        numbered = {each.id for each in evidence.attempts} | set(map(_stored_id, lacking))
        evidence, unusable = self._with_attempts(evidence, lacking, catalogue)
        refused = [entry for entry in own if entry.state is State.REFUSED]
        evidence = self._with_unsent(evidence, lacking, [*refused, *unusable], stranded)
        if lacking or not (servers and servers.release.may_leave):
            evidence = _under_the_next_plan(evidence, catalogue, model, bool(lacking))
        body = judge_body(evidence, self._clock.now())
        dropped = [zone.name for zone in evidence.dropped_zones]
        failure = first_failure(body, evidence, _with_dropped_zones(catalogue, evidence))
        if servers is None or lacking:
            made_up = {each.id for each in evidence.attempts} - numbered
            return without_numbers(standing_of(body, True, dropped, failure), made_up)
        release = servers.release
        told: Json = {"verdict": release.verdict}
        if body.may_leave and not release.may_leave:
            # A newer server may hold it for a reason that this station does not know of.
            told |= {"may_leave": False, "release_reasons": release.reasons}
        held_only_here = release.may_leave and not body.may_leave
        if not held_only_here:
            told["holds"] = _with_own_phrases(release.holds, body.holds)
        return standing_of(body.model_copy(update=told), held_only_here, dropped, failure)

    def with_dropped_zones(self, part: str, catalogue: Catalogue) -> Catalogue:
        """The catalogue, with the zones that left the plan while this body is held for them."""
        return _with_dropped_zones(catalogue, self._evidence(part, catalogue)[1])

    def _evidence(self, part: str, catalogue: Catalogue) -> tuple[JudgedEvidence | None, Evidence]:
        """The server's answer if it gives one, and its evidence as last known."""
        servers = self._uplink.ask(JudgedEvidence, "/stations/evidence", part=part, holds="true")
        evidence = self._remember(servers.evidence) if servers else self._recall(part, catalogue)
        return servers, evidence

    def _remember(self, evidence: Evidence) -> Evidence:
        with self._turn:
            self._last_known.pop(evidence.part, None)
            self._last_known[evidence.part] = evidence
            if len(self._last_known) > _REMEMBERED:
                del self._last_known[next(iter(self._last_known))]
        return evidence

    def _recall(self, part: str, catalogue: Catalogue) -> Evidence:
        known = self._last_known.get(part) or Evidence(
            part=part, attempts=[], plan=None, order=None
        )
        plant = self._uplink.catalogue.plant
        return known.model_copy(
            update={
                "order": catalogue.orders.get(part, known.order),
                "rules": plant.rules if plant else NO_RULES,
                "today": catalogue,
            }
        )

    def _with_attempts(
        self, evidence: Evidence, lacking: Sequence[Entry], catalogue: Catalogue
    ) -> tuple[Evidence, list[Entry]]:
        """The evidence with these readings, and those waiting ones that cannot be judged here."""
        attempts, readings = list(evidence.attempts), dict(evidence.readings)
        angles, quantities = dict(evidence.failed_at), dict(evidence.failed_quantities)
        taken = [each.id for each in attempts] + [_stored_id(entry) or 0 for entry in lacking]
        # To a hold, a reading is new only if it comes after all that the server had then.
        taken += [each.terms.last_arrival for each in evidence.holds]
        taken += [each.last_inspection for each in evidence.unsent]
        taken += [evidence.restore.last_inspection] if evidence.restore else []
        free_ids, unusable = count(max(taken, default=0) + 1), []
        order = evidence.order
        catalogue = catalogue.model_copy(update={"orders": {order.part: order} if order else {}})
        catalogue = _with_dropped_zones(catalogue, evidence)
        for entry in lacking:
            new = as_sent(entry, self._spool.body(entry.key))
            number = _stored_id(entry) or next(free_ids)
            try:
                terms = catalogue.terms_for(new)
            except BadInput:
                unusable += [entry] if entry.state is State.WAITING else []
                continue
            result = terms.judge(new.reading)
            fields = _as_judged(entry, new, terms, result) | _of_reading(new.reading, readings)
            fields |= {"id": number, "voided": False, "recorded_at": self._clock.now()}
            attempts.append(Attempt.model_validate(fields))
            readings[number] = new.reading
            if result.verdict is Verdict.FAIL:
                angles[number] = failed_at(result)
                quantities[number] = [
                    c.quantity for c in result.checks if c.verdict is Verdict.FAIL
                ]
        known: Json = {"attempts": attempts, "readings": readings}
        known |= {"failed_at": angles, "failed_quantities": quantities}
        return evidence.model_copy(update=known), unusable

    def _with_unsent(
        self,
        evidence: Evidence,
        lacking: Sequence[Entry],
        kept: Sequence[Entry],
        stranded: Sequence[UnsentReading],
    ) -> Evidence:
        """This station knows better than its last heartbeat what it has yet to send."""
        name = self._uplink.name
        fails = [unsent_reading(entry) for entry in kept if entry.verdict != "pass"]
        own = {each.key: each for each in (*stranded, *fails)}
        counted = {entry.key for entry in lacking} - own.keys()
        unsent = []
        for each in evidence.unsent:
            if each.station != name or each.key not in counted:
                newer = own.pop(each.key, None) if each.station == name else None
                unsent.append(each.model_copy(update=dict(newer or ())))
        unsent += [Unsent(**dict(each), station=name) for each in own.values()]
        delivered = [h.id for h in evidence.holds if h.terms.basis.partition("\n")[2] in counted]
        known: Json = {"unsent": unsent, "delivered": [*evidence.delivered, *delivered]}
        rules, kind = evidence.rules, CautionKind.UNSENT_READING
        # Whatever the plant's rules, a station that keeps a fail does not call the body good.
        if fails and not rules.holds_on(kind):
            hold_on = [each for each in CautionKind if each is kind or rules.holds_on(each)]
            known["rules"] = rules.model_copy(update={"hold_on": hold_on, "excepted": []})
        return evidence.model_copy(update=known)


def _with_dropped_zones(catalogue: Catalogue, evidence: Evidence) -> Catalogue:
    plan = catalogue.plans.get(evidence.plan.model) if evidence.plan else None
    if plan is None or not evidence.dropped_zones:
        return catalogue
    added = [each for each in evidence.dropped_zones if not plan.zone(each.name)]
    zones = [*plan.zones, *added]
    plans = catalogue.plans | {plan.model: plan.model_copy(update={"zones": zones})}
    return catalogue.model_copy(update={"plans": plans})


def _with_own_phrases(servers: Sequence[Hold], own: Sequence[Hold]) -> list[Hold]:
    """The server's records, in words that the operator's page can translate."""
    phrases = {text: text for hold in own for text in (hold.reason, hold.way_out)}
    return [
        hold.model_copy(
            update={
                "reason": phrases.get(hold.reason, hold.reason),
                "way_out": phrases.get(hold.way_out, hold.way_out),
            }
        )
        for hold in servers
    ]


def _under_the_next_plan(
    evidence: Evidence, catalogue: Catalogue, model: str | None, has_news: bool
) -> Evidence:
    """The plan that the server will apply once it has this station's readings."""
    order, plan = evidence.order, evidence.plan
    model = order.model if order else model or model_of(evidence.attempts, None)
    if plan and plan.model == model and evidence.attempts and not has_news:
        return evidence
    latest = catalogue.plans.get(model or "")
    if plan and plan.model == model and (latest is None or latest.version < plan.version):
        return evidence
    return evidence.model_copy(update={"plan": latest})


def _stored_id(entry: Entry) -> int | None:
    return (entry.outcome or {}).get("id") if entry.state is State.STORED else None


def _is_among(entry: Entry, evidence: Evidence) -> bool:
    """An entry waits for a moment after the server has it, or longer if the answer is lost."""
    attempts, zone = evidence.attempts, entry.summary["zone"]
    if number := _stored_id(entry):
        return any(attempt.id == number for attempt in attempts)
    # A time of the station's own is sealed, and no other reading has it.
    sealed = (entry.seal or {}).get("measured_at")
    today = evidence.today.plans.get(evidence.plan.model) if evidence.plan else None
    names = {folded_zone(each or "") for each in (zone, today.spelling_of(zone) if today else zone)}
    return sealed is not None and any(
        attempt.measured_at == datetime.fromisoformat(sealed)
        and folded_zone(attempt.zone or "") in names
        for attempt in attempts
    )


def _as_judged(entry: Entry, new: NewInspection, terms: Terms, result: Result) -> Json:
    """The server's verdict stands, if it has given one."""
    judged: Json = {
        "verdict": result.verdict,
        "marginal": result.marginal,
        "simulated": result.simulated,
        "master_version": terms.master.version,
        "average": result.average.value,
        "maximum": result.maximum.value,
    }
    if entry.state is State.STORED and (servers := entry.outcome):
        judged |= {name: servers[name] for name in ("verdict", "marginal", "master_version")}
        for name in ("average", "maximum"):
            # 1.0.0 did not keep the server's figures.
            judged[name] = servers[name]["value"] if name in servers else judged[name] or 0.0
    return (
        judged
        | {name: getattr(terms, name) for name in _FROM_TERMS}
        | new.model_dump(include={"master", "batch", "station", "measured_at", "timing"})
    )


def _of_reading(reading: Reading, earlier: Mapping[int, Reading]) -> dict[str, object]:
    digest = numbers_digest(reading)
    twins = (number for number, each in earlier.items() if numbers_digest(each) == digest)
    return {
        "instrument_class": reading.instrument_class,
        "instrument_serial": reading.instrument.serial if reading.instrument else None,
        "may_recur": digest is None,
        "repeat_of": None if digest is None else min(twins, default=None),
    }
