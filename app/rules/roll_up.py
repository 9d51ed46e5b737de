"""From a body's readings, plan and order to its verdict. No I/O, and no regard to arrival order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from app.rules.counting import Timed as Timed
from app.rules.counting import in_measuring_order as in_measuring_order
from app.rules.counting import taken_at as taken_at
from app.rules.schemas.bodies import Attempt, BodyVerdict, BodyZone, Finding, Harmony, Outcome
from app.rules.schemas.inspections import Ordered
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Neighbours, Plan, Zone
from app.rules.terms import order_conflicts
from app.scoring.result import Verdict
from formulas.phrases import Phrase, fixed, joined

MAX_ATTEMPTS = 1000
_MUST_AGREE = {"master": Phrase("masters"), "model": Phrase("models")}
_BOTH_NEEDED = Phrase("Both zones need a valid reading")

ScorePair = Callable[[Neighbours, int, int], Harmony]


@dataclass(frozen=True)
class RollUp:
    zones: list[BodyZone]
    neighbours: list[Harmony]
    findings: list[Finding]

    @property
    def verdict(self) -> BodyVerdict:
        if any(finding.verdict is BodyVerdict.FAIL for finding in self.findings):
            return BodyVerdict.FAIL
        return BodyVerdict.INCOMPLETE if self.findings else BodyVerdict.PASS

    @property
    def marginal(self) -> bool:
        flags = [zone.marginal for zone in self.zones] + [p.marginal for p in self.neighbours]
        return not self.findings and any(flags)

    @property
    def retested(self) -> bool:
        return any(len(valid_attempts(zone.attempts)) > 1 for zone in self.zones)


def latest_attempts(attempts: Iterable[Attempt]) -> dict[str | None, Attempt]:
    standing = sorted((a for a in attempts if not a.voided), key=in_measuring_order)
    return {attempt.zone: attempt for attempt in standing}


def model_of(attempts: Sequence[Attempt], order: Order | None) -> str | None:
    if order:
        return order.model
    named = [attempt for attempt in attempts if attempt.model and not attempt.voided]
    return max(named, key=in_measuring_order).model if named else None


def zone_key(inspection_id: int | None) -> str:
    return f"zone:{inspection_id}"


def zone_title(name: str | None) -> str:
    return (
        Phrase("The reading without a zone") if name is None else Phrase("Zone '{zone}'", zone=name)
    )


def roll_up(
    attempts: Sequence[Attempt], plan: Plan | None, order: Order | None, score_pair: ScorePair
) -> RollUp:
    latest = latest_attempts(attempts)
    history = defaultdict(list)
    for attempt in sorted(attempts, key=in_measuring_order):
        history[attempt.zone].append(attempt)
    planned: dict[str | None, Zone] = {zone.name: zone for zone in plan.zones} if plan else {}
    zones = {
        name: _zone(name, planned.get(name), history.get(name, []), latest.get(name), order)
        for name in dict.fromkeys([*planned, *history])
    }
    sound = {
        name: found
        for name, zone in zones.items()
        if (found := _last_sound(zone, latest.get(name), planned.get(name), order))
    }
    neighbours = [
        _harmony(pair, zones, sound, order, score_pair)
        for pair in (plan.neighbours if plan else ())
    ]
    findings = [
        *_zone_findings(zones.values(), sound),
        *_pair_findings(neighbours),
        *_doubts(attempts, list(latest.values()), plan, order),
    ]
    return RollUp(list(zones.values()), neighbours, findings)


def valid_attempts(attempts: Iterable[Attempt]) -> list[Attempt]:
    return [a for a in attempts if not a.voided and a.verdict is not Verdict.INVALID]


def _zone(
    name: str | None,
    planned: Zone | None,
    history: list[Attempt],
    latest: Attempt | None,
    order: Order | None,
) -> BodyZone:
    valid = valid_attempts(history)
    verdict, reasons = _outcome(latest, valid, planned, order) if latest else (Outcome.MISSING, [])
    return BodyZone(
        name=name,
        planned=planned is not None,
        position=planned.position if planned else None,
        verdict=verdict,
        marginal=verdict is Outcome.PASS and latest is not None and latest.marginal,
        reasons=reasons,
        first_verdict=valid[0].verdict if valid else None,
        inspection_id=latest.id if latest else None,
        attempts=history,
    )


def _outcome(
    attempt: Attempt, valid: Sequence[Attempt], planned: Zone | None, order: Order | None
) -> tuple[Outcome, list[str]]:
    """An order or a plan may have come after the reading, so both are checked again here."""
    if order and (attempt.master, attempt.model) != (order.master_for(attempt.zone), order.model):
        ordered = Ordered(model=order.model, master=order.master_for(attempt.zone))
        if conflicts := order_conflicts(ordered, attempt.master, attempt.model):
            return Outcome.INVALID, conflicts
    if attempt.verdict is Verdict.FAIL:
        return Outcome.FAIL, [_out_of_tolerance(attempt)]
    if attempt.verdict is Verdict.INVALID:
        why = Phrase("Inspection {id} says nothing about the paint", id=attempt.id)
    elif planned and planned.tolerance and attempt.tolerance_from == "master":
        why = Phrase("Inspection {id} was not judged by the zone's own limits", id=attempt.id)
    elif attempt.simulated and (real := [each.id for each in valid if not each.simulated]):
        why = Phrase(
            "Inspection {id} is simulated, and cannot replace the real {real}",
            id=attempt.id,
            real=real[-1],
        )
    else:
        return Outcome.PASS, []
    return Outcome.INVALID, [why]


def _out_of_tolerance(attempt: Attempt) -> str:
    return Phrase(
        "Inspection {id} is out of tolerance (average {average}, maximum {maximum})",
        id=attempt.id,
        average=fixed(attempt.average or 0),
        maximum=fixed(attempt.maximum or 0),
    )


def _last_sound(
    zone: BodyZone, latest: Attempt | None, planned: Zone | None, order: Order | None
) -> Attempt | None:
    """The last reading that says something about the paint: an invalid one undoes no fail."""
    if zone.verdict is not Outcome.INVALID:
        return latest
    valid = valid_attempts(zone.attempts)
    sound = (a for a in valid[::-1] if _outcome(a, valid, planned, order)[0] is not Outcome.INVALID)
    return next(sound, None)


def _is_open(zone: BodyZone) -> bool:
    """Its latest reading passed but cannot count, so an earlier fail is named and not decisive."""
    return zone.verdict is Outcome.INVALID and any(
        each.id == zone.inspection_id and each.verdict is Verdict.PASS for each in zone.attempts
    )


def _harmony(
    pair: Neighbours,
    zones: dict[str | None, BodyZone],
    sound: dict[str | None, Attempt],
    order: Order | None,
    score_pair: ScorePair,
) -> Harmony:
    one, other = (zones[name] for name in pair.zones)

    def unscored(verdict: Outcome, reason: str) -> Harmony:
        ids = one.inspection_id, other.inspection_id
        return Harmony(zones=pair.zones, inspection_ids=ids, verdict=verdict, reasons=[reason])

    if order and order.master_for(one.name) != order.master_for(other.name):
        return unscored(Outcome.SKIPPED, Phrase("These zones are ordered in different colours"))
    first, second = sound.get(one.name), sound.get(other.name)
    if first and second:
        why = _why_incomparable(first, second)
        found = unscored(Outcome.INVALID, why) if why else score_pair(pair, first.id, second.id)
        still_fails = found.verdict is Outcome.FAIL and not (_is_open(one) or _is_open(other))
        if still_fails or Outcome.INVALID not in (one.verdict, other.verdict):
            return found
    return unscored(Outcome.MISSING, _BOTH_NEEDED)


def _why_incomparable(first: Attempt, second: Attempt) -> str | None:
    if first.master != second.master:
        return Phrase("They were judged against different masters")
    if first.instrument_class != second.instrument_class:
        return Phrase(
            "They were measured with {first} and {second}, "
            "which cannot be compared: measure both with one kind of instrument",
            first=first.instrument_class,
            second=second.instrument_class,
        )
    return None


def _incomplete(key: str, reason: str) -> Finding:
    return Finding(key=key, verdict=BodyVerdict.INCOMPLETE, reason=reason)


def _zone_findings(
    zones: Iterable[BodyZone], sound: dict[str | None, Attempt]
) -> Iterator[Finding]:
    for zone in zones:
        if zone.verdict is Outcome.PASS:
            continue
        title, last = zone_title(zone.name), sound.get(zone.name)
        if zone.verdict is Outcome.INVALID:
            why = joined(zone.reasons)
            reason = Phrase("{zone} must be measured again. {why}", zone=title, why=why)
            yield _incomplete(f"invalid:{zone.inspection_id}:{why}", reason)
        elif zone.verdict is Outcome.MISSING and zone.planned:
            reason = Phrase("{zone} has not been measured", zone=title)
            yield _incomplete(f"missing:{zone.name}", reason)
        if last and last.verdict is Verdict.FAIL:
            reason = Phrase("{zone} fails. {why}", zone=title, why=_out_of_tolerance(last))
            verdict = BodyVerdict.INCOMPLETE if _is_open(zone) else BodyVerdict.FAIL
            yield Finding(key=zone_key(last.id), verdict=verdict, reason=reason)


def _pair_findings(neighbours: Iterable[Harmony]) -> Iterator[Finding]:
    for pair in neighbours:
        if pair.verdict not in (Outcome.FAIL, Outcome.INVALID):
            continue
        ids = ":".join(map(str, pair.inspection_ids))
        about = {"first": pair.zones[0], "second": pair.zones[1], "why": joined(pair.reasons)}
        if pair.verdict is Outcome.FAIL:
            reason = Phrase("Zone '{second}' does not match '{first}'. {why}", **about)
            yield Finding(key=f"pair:{ids}", verdict=BodyVerdict.FAIL, reason=reason)
        else:
            reason = Phrase("Zone '{second}' cannot be compared with '{first}'. {why}", **about)
            yield _incomplete(f"invalid-pair:{ids}", reason)


def _doubts(
    attempts: Sequence[Attempt], latest: Sequence[Attempt], plan: Plan | None, order: Order | None
) -> Iterator[Finding]:
    """What is unsure about the body as a whole."""
    if plan is None:
        lack = Phrase("No model was named")
        if model := model_of(attempts, order):
            lack = Phrase("There was no plan for the model '{model}'", model=model)
        reason = Phrase("{lack}, so it is unknown which zones must be measured", lack=lack)
        yield _incomplete("no-plan", reason)
    if len(attempts) > MAX_ATTEMPTS:
        reason = Phrase(
            "It has over {most} readings, and only the latest were looked at", most=MAX_ATTEMPTS
        )
        yield _incomplete(f"too-many:{max(attempt.id for attempt in attempts)}", reason)
    for field, plural in () if order else _MUST_AGREE.items():
        names = sorted({getattr(attempt, field) for attempt in latest} - {None})
        if len(names) > 1:
            reason = Phrase(
                "Its zones name different {things} ({names}), and no order says so",
                things=plural,
                names=names,
            )
            yield _incomplete(f"{field}s:{', '.join(names)}", reason)
