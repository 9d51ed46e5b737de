"""From a body's readings, plan and order to its verdict. No I/O, and no regard to arrival order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from app.rules.schemas.bodies import Attempt, BodyVerdict, BodyZone, Finding, Harmony, Outcome
from app.rules.schemas.inspections import Ordered
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Neighbours, Plan, Zone
from app.rules.terms import order_conflicts
from app.scoring.result import Verdict

MAX_ATTEMPTS = 1000
_SEVERITY: dict[str, int] = {Verdict.PASS: 0, Verdict.INVALID: 1, Verdict.FAIL: 2}

ScorePair = Callable[[Neighbours, int, int], Harmony]


class Timed(Protocol):
    @property
    def id(self) -> int: ...
    @property
    def verdict(self) -> str: ...
    @property
    def measured_at(self) -> datetime: ...
    @property
    def recorded_at(self) -> datetime: ...


def taken_at(attempt: Timed) -> datetime:
    """Nothing is measured after it is recorded: a fast clock must not mask a later reading."""
    return min(attempt.measured_at, attempt.recorded_at)


def in_measuring_order(attempt: Timed) -> tuple[datetime, int, int]:
    """Of two readings at the same moment the worse stands, whichever arrived first."""
    return taken_at(attempt), _SEVERITY[attempt.verdict], attempt.id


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
        return any(len(_valid(zone.attempts)) > 1 for zone in self.zones)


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
    return "The reading without a zone" if name is None else f"Zone '{name}'"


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
    neighbours = [
        _harmony(pair, zones, latest, order, score_pair)
        for pair in (plan.neighbours if plan else ())
    ]
    findings = [
        *_zone_findings(zones.values()),
        *_pair_findings(neighbours),
        *_doubts(attempts, list(latest.values()), plan, order),
    ]
    return RollUp(list(zones.values()), neighbours, findings)


def _valid(attempts: Iterable[Attempt]) -> list[Attempt]:
    return [a for a in attempts if not a.voided and a.verdict is not Verdict.INVALID]


def _zone(
    name: str | None,
    planned: Zone | None,
    history: list[Attempt],
    latest: Attempt | None,
    order: Order | None,
) -> BodyZone:
    verdict, reasons = _zone_outcome(latest, planned, order) if latest else (Outcome.MISSING, [])
    valid = _valid(history)
    real = [attempt.id for attempt in valid if not attempt.simulated]
    if verdict is Outcome.PASS and latest and latest.simulated and real:
        verdict = Outcome.INVALID
        reasons = [f"Inspection {latest.id} is simulated, and cannot replace the real {real[-1]}"]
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


def _zone_outcome(
    latest: Attempt, planned: Zone | None, order: Order | None
) -> tuple[Outcome, list[str]]:
    """An order or a plan may have come after the reading, so both are checked again here."""
    ordered = Ordered(model=order.model, master=order.master_for(latest.zone)) if order else None
    if conflicts := order_conflicts(ordered, latest.master, latest.model):
        return Outcome.INVALID, conflicts
    if latest.verdict is Verdict.INVALID:
        return Outcome.INVALID, [f"Inspection {latest.id} says nothing about the paint"]
    if latest.verdict is Verdict.FAIL:
        figures = f"average {latest.average:.2f}, maximum {latest.maximum:.2f}"
        return Outcome.FAIL, [f"Inspection {latest.id} is out of tolerance ({figures})"]
    if planned and planned.tolerance and latest.tolerance_from == "master":
        return Outcome.INVALID, [f"Inspection {latest.id} was not judged by the zone's own limits"]
    return Outcome.PASS, []


def _harmony(
    pair: Neighbours,
    zones: dict[str | None, BodyZone],
    latest: dict[str | None, Attempt],
    order: Order | None,
    score_pair: ScorePair,
) -> Harmony:
    one, other = (zones[name] for name in pair.zones)

    def unscored(verdict: Outcome, reason: str) -> Harmony:
        ids = one.inspection_id, other.inspection_id
        return Harmony(zones=pair.zones, inspection_ids=ids, verdict=verdict, reasons=[reason])

    if order and order.master_for(one.name) != order.master_for(other.name):
        return unscored(Outcome.SKIPPED, "These zones are ordered in different colours")
    if not {one.verdict, other.verdict} <= {Outcome.PASS, Outcome.FAIL}:
        return unscored(Outcome.MISSING, "Both zones need a valid reading")
    first, second = latest[one.name], latest[other.name]
    if first.master != second.master:
        return unscored(Outcome.INVALID, "They were judged against different masters")
    if first.instrument_class != second.instrument_class:
        return unscored(
            Outcome.INVALID,
            f"They were measured with {first.instrument_class} and {second.instrument_class}, "
            "which cannot be compared: measure both with one kind of instrument",
        )
    return score_pair(pair, first.id, second.id)


def _incomplete(key: str, reason: str) -> Finding:
    return Finding(key=key, verdict=BodyVerdict.INCOMPLETE, reason=reason)


def _zone_findings(zones: Iterable[BodyZone]) -> Iterator[Finding]:
    for zone in zones:
        title, why = zone_title(zone.name), "; ".join(zone.reasons)
        if zone.verdict is Outcome.FAIL:
            key = zone_key(zone.inspection_id)
            yield Finding(key=key, verdict=BodyVerdict.FAIL, reason=f"{title} fails. {why}")
        elif zone.verdict is Outcome.INVALID:
            reason = f"{title} must be measured again. {why}"
            yield _incomplete(f"invalid:{zone.inspection_id}:{why}", reason)
        elif zone.verdict is Outcome.MISSING and zone.planned:
            yield _incomplete(f"missing:{zone.name}", f"{title} has not been measured")


def _pair_findings(neighbours: Iterable[Harmony]) -> Iterator[Finding]:
    for pair in neighbours:
        (first, second), ids = pair.zones, ":".join(map(str, pair.inspection_ids))
        why = "; ".join(pair.reasons)
        if pair.verdict is Outcome.FAIL:
            reason = f"Zone '{second}' does not match '{first}'. {why}"
            yield Finding(key=f"pair:{ids}", verdict=BodyVerdict.FAIL, reason=reason)
        elif pair.verdict is Outcome.INVALID:
            reason = f"Zone '{second}' cannot be compared with '{first}'. {why}"
            yield _incomplete(f"invalid-pair:{ids}", reason)


def _doubts(
    attempts: Sequence[Attempt], latest: Sequence[Attempt], plan: Plan | None, order: Order | None
) -> Iterator[Finding]:
    """What is unsure about the body as a whole."""
    if plan is None:
        model = model_of(attempts, order)
        lack = f"There was no plan for the model '{model}'" if model else "No model was named"
        yield _incomplete("no-plan", f"{lack}, so it is unknown which zones must be measured")
    if len(attempts) > MAX_ATTEMPTS:
        reason = f"It has over {MAX_ATTEMPTS} readings, and only the latest were looked at"
        yield _incomplete(f"too-many:{max(attempt.id for attempt in attempts)}", reason)
    for field in () if order else ("master", "model"):
        names = sorted({getattr(attempt, field) for attempt in latest} - {None})
        if len(names) > 1:
            listed = ", ".join(names)
            reason = f"Its zones name different {field}s ({listed}), and no order says so"
            yield _incomplete(f"{field}s:{listed}", reason)
