"""A paint cycle is one trip through the shop. What came before it counts no longer."""

from app.rules.schemas.bodies import Attempt
from app.rules.schemas.orders import NewOrder, Order
from app.rules.timing import KNOWN, dated_until


def starts_cycle(new: NewOrder, earlier: Order | None) -> bool:
    if new.new_cycle or earlier is None or earlier.open:
        return new.new_cycle
    return new.batch != earlier.batch or not same_colour(new, earlier)


def same_colour(new: NewOrder, earlier: Order) -> bool:
    return (new.master, new.zone_masters) == (earlier.master, earlier.zone_masters)


def is_of_cycle(attempt: Attempt, order: Order | None) -> bool:
    """By measuring time, so a late upload from the last trip stays with that trip."""
    return not (order and order.cycle_started_at) or dated_until(attempt) > order.cycle_started_at


def may_be_of_cycle(attempt: Attempt, order: Order | None) -> bool:
    """It arrived in this cycle, and the clock that dates it earlier may be slow."""
    started = order.cycle_started_at if order else None
    return started is not None and attempt.recorded_at > started and attempt.timing not in KNOWN
