"""A paint cycle is one trip through the shop. What came before it counts no longer."""

import hashlib
from enum import Enum, auto

from app.rules.schemas.bodies import Attempt
from app.rules.schemas.orders import NewOrder, Order
from app.rules.timing import KNOWN, dated_until


class NewCycle(Enum):
    """Only a cycle that is known to be new closes the holds of the one before."""

    KNOWN = auto()
    GUESSED = auto()


def new_cycle(new: NewOrder, earlier: Order | None, dispatched: bool) -> NewCycle | None:
    """Whether an order starts a cycle, and how sure that is."""
    if earlier is None:
        # It may merely have come after the body's readings.
        return NewCycle.GUESSED if new.new_cycle else None
    marks = cycle_marks(new)
    if marks and marks[0] in earlier.history.undone_marks:
        # It came too early, and now it may be meant.
        return NewCycle.GUESSED
    is_copy = bool(marks) and marks[0] in earlier.history.cycle_marks
    if new.cycle_id:
        return None if is_copy else NewCycle.KNOWN
    if new.new_cycle:
        is_copy |= earlier.history.inherited and same_order(new, earlier)
        return NewCycle.GUESSED if is_copy else NewCycle.KNOWN
    repainted = not earlier.open and (new.batch != earlier.batch or not same_colour(new, earlier))
    return NewCycle.GUESSED if repainted or (dispatched and new.model != earlier.model) else None


def starts_cycle(new: NewOrder, earlier: Order | None) -> bool:
    """For a body that has not been dispatched."""
    return new_cycle(new, earlier, dispatched=False) is not None


def cycle_marks(new: NewOrder) -> list[str]:
    """What tells an order's claim to a new cycle from a copy of it: its id first, if it has one."""
    content = repr((new.model, new.master, sorted(new.zone_masters.values()), new.batch))
    marks = [f"id:{new.cycle_id}"] if new.cycle_id else []
    return [*marks, hashlib.sha256(content.encode()).hexdigest()[:12]] if new.new_cycle else marks


def is_out_of_date(new: NewOrder, earlier: Order) -> bool:
    """It names a cycle that has ended, as when an MES sends its old messages again."""
    names_another = new.cycle_id is not None and new.cycle_id != earlier.cycle_id
    history = earlier.history
    return names_another and cycle_marks(new)[0] in {*history.cycle_marks} - {*history.undone_marks}


def same_colour(new: NewOrder, earlier: Order) -> bool:
    return (new.master, new.zone_masters) == (earlier.master, earlier.zone_masters)


def same_order(new: NewOrder, earlier: Order) -> bool:
    return (new.model, new.batch) == (earlier.model, earlier.batch) and same_colour(new, earlier)


def is_of_cycle(attempt: Attempt, order: Order | None) -> bool:
    """The server records each reading's cycle. A station goes by the time until it has."""
    if order and attempt.cycle is not None:
        return attempt.cycle == order.cycle
    return is_dated_in_cycle(attempt, order)


def is_dated_in_cycle(attempt: Attempt, order: Order | None) -> bool:
    """By measuring time, so a late upload from the last trip stays with that trip."""
    return not (order and order.cycle_started_at) or dated_until(attempt) > order.cycle_started_at


def may_be_of_cycle(attempt: Attempt, order: Order | None) -> bool:
    """It arrived in this cycle, and the clock that dates it earlier may be slow."""
    started = order.cycle_started_at if order else None
    return started is not None and attempt.recorded_at > started and attempt.timing not in KNOWN
