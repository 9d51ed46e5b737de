"""What people's decisions do: they accept, and they raise and close reworks and rejections."""

from collections.abc import Iterable, Mapping, Sequence

from app.rules.cautions.case import Decided, SentBack
from app.rules.counting import arrival_of
from app.rules.evidence import Evidence
from app.rules.holds.ledger import Answer, Ledger
from app.rules.roll_up import zone_key
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.holds import Closing, Hold, HoldKind, HoldRecord
from app.rules.schemas.orders import Order
from app.rules.schemas.remarks import Decision, Disposition
from formulas.phrases import Phrase

BY_DECISION = (HoldKind.REWORK, HoldKind.REJECTION)


def take_decisions(ledger: Ledger, evidence: Evidence, decisions: Sequence[Decision]) -> Decided:
    """Raise and close holds for each decision that has not done so yet.

    `decisions` are those of the present cycle. One on an earlier cycle's inspection raises its
    hold too, as that cycle may not really have ended.
    """
    attempts = {attempt.id: attempt for attempt in evidence.attempts}
    for made in decisions if evidence.last_decision is None else evidence.decisions:
        if made.id <= (evidence.last_decision or 0):
            continue
        if made.inspection_id is None:
            _decide_body(ledger, made, evidence)
        elif (attempt := attempts.get(made.inspection_id)) and not attempt.voided:
            _decide_inspection(ledger, made, attempt, evidence)
    by_id = {made.id: made for made in evidence.decisions}
    unlifted, every = [], []
    for hold in ledger.last_of_each_cause():
        # One that a guessed cycle left open counts in this cycle too.
        of_now = ledger.cycle in (hold.cycle, hold.closed_in_cycle) or hold.is_open
        if (raised_by := by_id.get(hold.decision_id or 0)) and of_now:
            sent_back = SentBack(raised_by, hold.zones, hold.terms.last_arrival)
            every += [sent_back] if hold.cycle >= ledger.cycle else []
            unlifted += [sent_back] if hold.closed_how in (None, Closing.READING) else []
    return Decided(accepted_keys(decisions, attempts, evidence.order), unlifted, every)


def accepted_keys(
    decisions: Iterable[Decision], attempts: Mapping[int, Attempt], order: Order | None
) -> dict[str, Decision]:
    """The findings and cautions that stand accepted, each with the decision that accepted it."""
    accepted: dict[str, Decision] = {}
    for made in decisions:
        if made.inspection_id is not None:
            if (attempt := attempts.get(made.inspection_id)) and attempt.voided:
                continue
            accepted.pop(zone_key(made.inspection_id), None)
            if made.decision is Disposition.ACCEPT:
                accepted[zone_key(made.inspection_id)] = made
        elif made.decision is Disposition.REJECT:
            accepted = {}
        elif made.decision is Disposition.ACCEPT:
            # It repeats what stood accepted, which stays in the name of whoever did that.
            earlier = {} if made.holds is None else accepted
            lapsed = order is not None and order.was_respecified_after(made)
            accepted = {} if lapsed else {key: earlier.get(key, made) for key in made.covers}
    return accepted


def holds_about(holds: Iterable[Hold], attempt: Attempt, others: Iterable[Attempt]) -> list[int]:
    """The open holds that a decision on one inspection is about: its fail, and its rework."""
    same = {each.id for each in others if arrival_of(each) == arrival_of(attempt)}
    return [
        hold.id
        for hold in holds
        if hold.is_open
        and hold.kind in (HoldKind.FAIL, HoldKind.REWORK)
        and same.intersection(hold.inspection_ids)
    ]


def _decide_body(ledger: Ledger, made: Decision, evidence: Evidence) -> None:
    for hold in ledger.open():
        named = made.holds is None or hold.id in made.holds
        if made.decision is Disposition.ACCEPT:
            closes = named
        elif made.decision is Disposition.REJECT:
            # Under 1.1.0, whose decisions name no holds, a rework outlasted a rejection.
            closes = hold.kind in BY_DECISION and (made.holds is not None or not hold.zones)
        else:
            closes = named and hold.kind in BY_DECISION and not hold.zones
        if closes:
            ledger.close(hold, _answer(made))
    if made.decision is not Disposition.ACCEPT:
        kind = HoldKind.REJECTION if made.decision is Disposition.REJECT else HoldKind.REWORK
        _send_back(ledger, made, evidence, kind, list(made.zones))


def _decide_inspection(
    ledger: Ledger, made: Decision, attempt: Attempt, evidence: Evidence
) -> None:
    if _came_with_a_relabelling(ledger, made, attempt):
        return
    about = holds_about(ledger, attempt, evidence.attempts)
    accepts = made.decision is Disposition.ACCEPT
    for hold in ledger.open():
        replaced = hold.kind == HoldKind.REWORK and hold.zones == [attempt.zone]
        if hold.id in about and (accepts or replaced):
            ledger.close(hold, _answer(made))
    if not accepts:
        _send_back(ledger, made, evidence, HoldKind.REWORK, [attempt.zone], attempt)


def _came_with_a_relabelling(ledger: Ledger, made: Decision, attempt: Attempt) -> bool:
    """Relabelling copies a rework to the new inspection. Its hold is here, or was lifted."""
    originals: list[HoldRecord] = [
        hold for hold in ledger if hold.decision_id and hold.terms.since == made.decided_at
    ]
    lifted = (Closing.ACCEPTANCE, Closing.DECISION)
    return made.holds is None and any(
        attempt.arrival and (hold.zones == [attempt.zone] or hold.closed_how in lifted)
        for hold in originals
    )


def _send_back(
    ledger: Ledger,
    made: Decision,
    evidence: Evidence,
    kind: HoldKind,
    zones: list[str | None],
    about: Attempt | None = None,
) -> None:
    if made.decision is Disposition.REJECT:
        reason = Phrase("Rejected by {by}: {why}", by=made.decided_by, why=made.reason)
    else:
        reason = Phrase("Sent to rework by {by}: {why}", by=made.decided_by, why=made.reason)
    last_arrival = None
    if made.holds is None:
        # It was made some time ago, so readings may have answered it since.
        before = (each for each in evidence.attempts if each.recorded_at <= made.decided_at)
        last_arrival = max(map(arrival_of, before), default=0)
    ledger.raise_hold(
        kind=kind,
        reason=reason,
        zones=zones,
        cycle=(about and about.cycle) or ledger.cycle,
        inspection_ids=[about.id] if about else [],
        decision_id=made.id,
        raised_at=made.decided_at,
        terms=ledger.terms(f"decision:{made.id}", since=made.decided_at, last_arrival=last_arrival),
    )


def _answer(made: Decision) -> Answer:
    how = Closing.ACCEPTANCE if made.decision is Disposition.ACCEPT else Closing.DECISION
    return Answer(how, made.decided_by, at=made.decided_at)
