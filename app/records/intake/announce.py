"""Taking in an order, and judging its body by it."""

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.records.bodies.judging import rejudge_body
from app.rules.schemas.orders import NewOrder, Order
from app.standards.masters.store import find_master
from app.standards.orders.store import find_order, save_order
from app.standards.plans.store import find_plan


def announce_order(connection: Connection, new: NewOrder, actor: str) -> Order:
    """It replaces the part's earlier order. Sending the same again changes nothing."""
    new = _with_the_plans_zones(connection, new)
    earlier = find_order(connection, new.part)
    if earlier and earlier.open and dict(new).items() <= dict(earlier).items():
        return earlier
    _refuse_unknown_names(connection, new)
    order = Order(**dict(new), announced_at=utc_now(), announced_by=actor)
    save_order(connection, order)
    if earlier:
        # A first order is its own record; a replaced one would leave no trace.
        detail = {"from": earlier.model_dump(mode="json"), "to": new.model_dump(mode="json")}
        record_change(connection, actor, "order.changed", order.part, detail)
    rejudge_body(connection, order.part)
    return order


def _refuse_unknown_names(connection: Connection, new: NewOrder) -> None:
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
