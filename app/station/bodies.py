"""Judging a body at the station: the server's evidence, and the readings that it lacks."""

import threading
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import count

from app.core.errors import BadInput
from app.rules.catalogue import Catalogue
from app.rules.evidence import Evidence, JudgedEvidence, Unsent
from app.rules.gate import judge_body
from app.rules.likeness import numbers_digest
from app.rules.roll_up import MAX_ATTEMPTS, model_of
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import NO_RULES, CautionKind
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.plans import folded_zone
from app.scoring.reading import Reading
from app.station.clock import PlantClock
from app.station.readings import as_sent, unsent_reading
from app.station.spool import Entry, Json, Spool, State
from app.station.standing import BodyStanding, standing_of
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
        servers = self._uplink.ask(JudgedEvidence, "/stations/evidence", part=part, holds="true")
        evidence = self._remember(servers.evidence) if servers else self._recall(part, catalogue)
        counted = (State.WAITING,) if servers else (State.WAITING, State.STORED)
        lacking = [e for e in own if e.state in counted and not _is_among(e, evidence.attempts)]
        refused = [entry for entry in own if entry.state is State.REFUSED]
        evidence = self._with_own(evidence, lacking, refused, catalogue)
        if lacking or not (servers and servers.release.may_leave):
            evidence = _under_the_next_plan(evidence, catalogue, model, bool(lacking))
        body = judge_body(evidence, self._clock.now())
        if servers is None or lacking:
            return standing_of(body, provisional=True)
        release = servers.release
        told: Json = {"verdict": release.verdict}
        if body.may_leave and not release.may_leave:
            # A newer server may hold it for a reason that this station does not know of.
            told |= {"may_leave": False, "release_reasons": release.reasons}
        held_only_here = release.may_leave and not body.may_leave
        return standing_of(body.model_copy(update=told), provisional=held_only_here)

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

    def _with_own(
        self,
        evidence: Evidence,
        lacking: Sequence[Entry],
        refused: Sequence[Entry],
        catalogue: Catalogue,
    ) -> Evidence:
        """This station knows better than its last heartbeat what it has yet to send."""
        attempts, readings = list(evidence.attempts), dict(evidence.readings)
        taken = [each.id for each in attempts] + [_stored_id(entry) or 0 for entry in lacking]
        free_ids, unusable = count(max(taken, default=0) + 1), list(refused)
        order = evidence.order
        catalogue = catalogue.model_copy(update={"orders": {order.part: order} if order else {}})
        for entry in lacking:
            new = as_sent(entry, self._spool.body(entry.key))
            number = _stored_id(entry) or next(free_ids)
            try:
                fields = _as_judged(entry, new, catalogue) | _of_reading(new.reading, readings)
            except BadInput:
                unusable += [entry] if entry.state is State.WAITING else []
                continue
            fields |= {"id": number, "voided": False, "recorded_at": self._clock.now()}
            attempts.append(Attempt.model_validate(fields))
            readings[number] = new.reading
        name = self._uplink.name
        unsent = [
            each for each in evidence.unsent if (each.station, each.part) != (name, evidence.part)
        ]
        own = [
            Unsent(**dict(unsent_reading(entry)), station=name)
            for entry in unusable
            if entry.verdict != "pass"
        ]
        known: Json = {"attempts": attempts, "readings": readings, "unsent": unsent + own}
        rules, kind = evidence.rules, CautionKind.UNSENT_READING
        if own and not rules.holds_on(kind):
            # Whatever the plant's rules, a station that keeps a fail does not call the body good.
            known["rules"] = rules.model_copy(update={"hold_on": [*rules.hold_on, kind]})
        return evidence.model_copy(update=known)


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


def _is_among(entry: Entry, attempts: Sequence[Attempt]) -> bool:
    """An entry waits for a moment after the server has it, or longer if the answer is lost."""
    if number := _stored_id(entry):
        return any(attempt.id == number for attempt in attempts)
    # A time of the station's own is sealed, and no other reading has it.
    sealed = (entry.seal or {}).get("measured_at")
    zone = folded_zone(entry.summary["zone"] or "")
    return sealed is not None and any(
        (attempt.measured_at, folded_zone(attempt.zone or ""))
        == (datetime.fromisoformat(sealed), zone)
        for attempt in attempts
    )


def _as_judged(entry: Entry, new: NewInspection, catalogue: Catalogue) -> Json:
    """Raises BadInput if the catalogue cannot judge it. The server's verdict stands, if any."""
    terms = catalogue.terms_for(new)
    result = terms.judge(new.reading)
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
