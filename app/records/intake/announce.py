"""Taking in an order, and judging its body by it."""

from typing import Any, Literal

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.records.bodies.cycles import end_cycle, last_decision
from app.records.bodies.judging import rejudge_body, settle_bodies
from app.records.fields.changes import inherit_from_order
from app.records.inspections.store import last_id
from app.rules.cycles import (
    NewCycle,
    cycle_marks,
    is_out_of_date,
    new_cycle,
    same_colour,
    same_order,
)
from app.rules.schemas.bodies import Body
from app.rules.schemas.orders import NewOrder, Order, OrderHistory, Reordering
from app.standards.fields.store import FieldBook
from app.standards.masters.store import find_master
from app.standards.orders.store import find_order, save_order
from app.standards.plans.store import find_plan


def announce_order(connection: Connection, new: NewOrder, actor: str) -> Order:
    """It replaces the part's earlier order. Sending the same again changes nothing."""
    new = _with_the_plans_zones(connection, new)
    new = new.model_copy(update={"fields": FieldBook(connection).put_in_use(new.fields)})
    body = settle_bodies(connection, [new.part]).get(new.part)
    # The body's copy has today's zone names.
    earlier = body.order if body else find_order(connection, new.part)
    if earlier and is_out_of_date(new, earlier):
        return earlier
    if earlier and body and body.dispatch and _is_the_same_trip(new, earlier):
        return earlier
    start = new_cycle(new, earlier, dispatched=bool(body and body.dispatch))
    again = earlier is not None and earlier.open and same_order(new, earlier)
    begins = start is not None and end_cycle(
        connection, new.part, unless_empty=again and not new.cycle_id
    )
    state = _state_after(connection, new, earlier, body, start, begins)
    if earlier and again and not begins:
        order = earlier.model_copy(update={name: state[name] for name in ("history", "fields")})
        if order == earlier:
            return earlier
    else:
        refuse_unknown_names(connection, new)
        wanted = new.model_dump(exclude={"new_cycle", "cycle_id", "fields"})
        order = Order(**wanted, announced_at=utc_now(), announced_by=actor, **state)
    save_order(connection, order)
    if earlier or begins:
        # A first order is its own record; a replaced one would leave no trace.
        detail = {
            "from": earlier and earlier.model_dump(mode="json", exclude={"history"}),
            "to": new.model_dump(mode="json"),
        }
        record_change(connection, actor, "order.changed", order.part, detail)
    if body and order.fields != (earlier.fields if earlier else {}):
        inherit_from_order(connection, order)
    rejudge_body(connection, order.part, actor=actor)
    return order


def _is_the_same_trip(new: NewOrder, earlier: Order) -> bool:
    """With its id, a repeat of the order of a body that has left is known to be only that."""
    return (
        new.cycle_id is not None and new.cycle_id == earlier.cycle_id and same_order(new, earlier)
    )


def _state_after(
    connection: Connection,
    new: NewOrder,
    earlier: Order | None,
    body: Body | None,
    start: NewCycle | None,
    begins: bool,
) -> dict[str, Any]:
    """The fields of an order that follow from the orders before it."""
    now, kept = utc_now(), earlier.history if earlier else OrderHistory()
    state: dict[str, Any] = {"cycle": earlier.cycle if earlier else 1, "cycle_id": new.cycle_id}
    noted: dict[str, Any] = {}
    if begins:
        state |= {"cycle": state["cycle"] + 1, "cycle_started_at": now}
        noted = {
            "decisions_before_cycle": last_decision(connection),
            "decisions_before_change": None,
            "reordered": None,
        }
    elif earlier:
        state |= {
            "cycle_id": new.cycle_id or earlier.cycle_id,
            "cycle_started_at": earlier.cycle_started_at,
            "respecified_at": earlier.respecified_at,
        }
        if new.model != earlier.model or not same_colour(new, earlier):
            state["respecified_at"] = now
            noted["decisions_before_change"] = last_decision(connection)
        if body and (why := _why_reordered(new, earlier, body)):
            last = last_id(connection)
            noted["reordered"] = Reordering(why=why, at=now, last_inspection=last)
    if start is NewCycle.KNOWN:
        noted["known_cycle"] = state["cycle"]
    marks = cycle_marks(new)
    noted["cycle_marks"] = list(dict.fromkeys([*kept.cycle_marks, *marks]))
    noted["undone_marks"] = [mark for mark in kept.undone_marks if mark not in marks]
    # Within a cycle, a field that an order leaves out stays: a supervisor may have added it.
    state["fields"] = (earlier.fields if earlier and not begins else {}) | new.fields
    return state | {"history": kept.model_copy(update=noted)}


def _why_reordered(
    new: NewOrder, earlier: Order, body: Body
) -> Literal["after-dispatch", "other-lot"] | None:
    """Why an order that starts no cycle may all the same be for new paint."""
    if body.dispatch and not earlier.open:
        return "after-dispatch"
    measured = {a.batch for zone in body.zones for a in zone.attempts if a.id == zone.inspection_id}
    # An order that is corrected to the lot on the readings tells nothing new.
    return (
        "other-lot" if new.batch not in (None, earlier.batch) and measured - {new.batch} else None
    )


def refuse_unknown_names(connection: Connection, new: NewOrder) -> None:
    fields = dict.fromkeys(new.zone_masters.values(), "zone_masters") | {new.master: "master"}
    for code, field in fields.items():
        if (master := find_master(connection, code)) is None:
            raise BadInput.at(field, f"there is no master with the code '{code}'")
        if master.retired:
            raise BadInput.at(field, f"the master '{code}' is retired")
    plan = find_plan(connection, new.model) if new.zone_masters else None
    for zone in new.zone_masters:
        if plan and not plan.zone(zone):
            raise BadInput.at("zone_masters", f"the plan for '{new.model}' has no zone '{zone}'")


def _with_the_plans_zones(connection: Connection, new: NewOrder) -> NewOrder:
    if not new.zone_masters or (plan := find_plan(connection, new.model)) is None:
        return new
    spelt = {plan.spelling_of(zone): code for zone, code in new.zone_masters.items()}
    if len(spelt) < len(new.zone_masters):
        raise BadInput.at("zone_masters", "two of these names mean the same zone")
    return new.model_copy(update={"zone_masters": spelt})
