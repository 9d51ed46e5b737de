"""From a body's readings, plan and order to its verdict. No I/O, and no regard to arrival order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from app.rules.counting import Counted, count, is_valid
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
_UNMEASURED: Counted[Attempt] = Counted([], [])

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
    """Each zone's last reading that is not voided."""
    return {zone: each.latest for zone, each in count_zones(attempts).items() if each.latest}


def count_zones(attempts: Iterable[Attempt]) -> dict[str | None, Counted[Attempt]]:
    """The zones come in the order in which they were first measured."""
    by_zone = defaultdict(list)
    for attempt in sorted(attempts, key=in_measuring_order):
        by_zone[attempt.zone].append(attempt)
    return {zone: count(own) for zone, own in by_zone.items()}


def model_of(attempts: Sequence[Attempt], order: Order | None) -> str | None:
    if order:
        return order.model
    named = [attempt for attempt in attempts if attempt.model and not attempt.voided]
    return max(named, key=in_measuring_order).model if named else None


def zone_key(inspection_id: int | None) -> str:
    return f"zone:{inspection_id}"


def pair_key(pair: Harmony) -> str:
    return f"pair:{':'.join(map(str, pair.inspection_ids))}"


def invalid_key(zone: BodyZone) -> str:
    return f"invalid:{zone.inspection_id}:{joined(zone.reasons)}"


def conflicts_with_order(attempt: Attempt, order: Order | None) -> list[str]:
    """An order may have come after the reading, so this is checked at each judging."""
    if order is None:
        return []
    master = order.master_for(attempt.zone)
    if (attempt.master, attempt.model) == (master, order.model):
        return []
    return order_conflicts(Ordered(model=order.model, master=master), attempt.master, attempt.model)


def zone_title(name: str | None) -> str:
    return (
        Phrase("The reading without a zone") if name is None else Phrase("Zone '{zone}'", zone=name)
    )


def fail_reason(attempt: Attempt) -> str:
    return Phrase(
        "{zone} fails. {why}", zone=zone_title(attempt.zone), why=_out_of_tolerance(attempt)
    )


def mismatch_reason(pair: Harmony) -> str:
    first, second = pair.zones
    why = joined(pair.reasons)
    return Phrase(
        "Zone '{second}' does not match '{first}'. {why}", first=first, second=second, why=why
    )


def roll_up(
    attempts: Sequence[Attempt], plan: Plan | None, order: Order | None, score_pair: ScorePair
) -> RollUp:
    counted = count_zones(attempts)
    planned: dict[str | None, Zone] = {zone.name: zone for zone in plan.zones} if plan else {}
    zones = {
        name: _zone(name, planned.get(name), counted.get(name, _UNMEASURED), order)
        for name in dict.fromkeys([*planned, *counted])
    }
    sound = {
        name: found
        for name, own in counted.items()
        if (found := _last_sound(own, planned.get(name), order))
    }
    latest = [own.latest for own in counted.values() if own.latest]
    neighbours = [
        _harmony(pair, zones, sound, order, score_pair)
        for pair in (plan.neighbours if plan else ())
    ]
    findings = [
        *_zone_findings(zones.values(), sound),
        *_pair_findings(neighbours),
        *_doubts(attempts, latest, plan, order),
    ]
    return RollUp(list(zones.values()), neighbours, findings)


def valid_attempts(attempts: Iterable[Attempt]) -> list[Attempt]:
    return list(filter(is_valid, attempts))


def _zone(
    name: str | None, planned: Zone | None, counted: Counted[Attempt], order: Order | None
) -> BodyZone:
    latest = counted.latest
    verdict, reasons = Outcome.MISSING, list[str]()
    if latest:
        verdict, reasons = _outcome(latest, counted, planned, order)
    return BodyZone(
        name=name,
        planned=planned is not None,
        position=planned.position if planned else None,
        verdict=verdict,
        marginal=verdict is Outcome.PASS and latest is not None and latest.marginal,
        reasons=reasons,
        first_verdict=counted.first.verdict if counted.first else None,
        inspection_id=latest.id if latest else None,
        attempts=counted.history,
    )


def _outcome(
    attempt: Attempt, counted: Counted[Attempt], planned: Zone | None, order: Order | None
) -> tuple[Outcome, list[str]]:
    """An order or a plan may have come after the reading, so both are checked again here."""
    if conflicts := conflicts_with_order(attempt, order):
        return Outcome.INVALID, conflicts
    if attempt.verdict is Verdict.FAIL:
        return Outcome.FAIL, [_out_of_tolerance(attempt)]
    if attempt.verdict is Verdict.INVALID:
        why = Phrase("Inspection {id} says nothing about the paint", id=attempt.id)
    elif planned and planned.tolerance and attempt.tolerance_from == "master":
        why = Phrase("Inspection {id} was not judged by the zone's own limits", id=attempt.id)
    elif counted.is_pretence(attempt):
        real = [each.id for each in counted.valid if not each.simulated]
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
    counted: Counted[Attempt], planned: Zone | None, order: Order | None
) -> Attempt | None:
    """The last reading that says something about the paint: an invalid one undoes no fail."""
    return counted.current_among(
        lambda each: _outcome(each, counted, planned, order)[0] is not Outcome.INVALID
    )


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
            yield _incomplete(invalid_key(zone), reason)
        elif zone.verdict is Outcome.MISSING and zone.planned:
            reason = Phrase("{zone} has not been measured", zone=title)
            yield _incomplete(f"missing:{zone.name}", reason)
        if last and last.verdict is Verdict.FAIL:
            verdict = BodyVerdict.INCOMPLETE if _is_open(zone) else BodyVerdict.FAIL
            yield Finding(key=zone_key(last.id), verdict=verdict, reason=fail_reason(last))


def _pair_findings(neighbours: Iterable[Harmony]) -> Iterator[Finding]:
    for pair in neighbours:
        if pair.verdict not in (Outcome.FAIL, Outcome.INVALID):
            continue
        about = {"first": pair.zones[0], "second": pair.zones[1], "why": joined(pair.reasons)}
        if pair.verdict is Outcome.FAIL:
            yield Finding(
                key=pair_key(pair), verdict=BodyVerdict.FAIL, reason=mismatch_reason(pair)
            )
        else:
            reason = Phrase("Zone '{second}' cannot be compared with '{first}'. {why}", **about)
            yield _incomplete(f"invalid-{pair_key(pair)}", reason)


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
