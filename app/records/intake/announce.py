"""Taking in an order, and judging its body by it."""

from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.records.bodies.cycles import end_cycle
from app.records.bodies.judging import rejudge_body
from app.rules.cycles import same_colour, starts_cycle
from app.rules.schemas.orders import NewOrder, Order
from app.standards.masters.store import find_master
from app.standards.orders.store import find_order, save_order
from app.standards.plans.store import find_plan


def announce_order(connection: Connection, new: NewOrder, actor: str) -> Order:
    """It replaces the part's earlier order. Sending the same again changes nothing."""
    new = _with_the_plans_zones(connection, new)
    earlier = find_order(connection, new.part)
    wanted = new.model_dump(exclude={"new_cycle"})
    again = earlier is not None and earlier.open and wanted.items() <= dict(earlier).items()
    next_cycle = starts_cycle(new, earlier) and end_cycle(connection, new.part, unless_empty=again)
    if earlier and again and not next_cycle:
        return earlier
    _refuse_unknown_names(connection, new)
    now = utc_now()
    order = Order(
        **wanted, announced_at=now, announced_by=actor, **_cycle(new, earlier, next_cycle, now)
    )
    save_order(connection, order)
    if earlier or next_cycle:
        # A first order is its own record; a replaced one would leave no trace.
        detail = {
            "from": earlier and earlier.model_dump(mode="json"),
            "to": new.model_dump(mode="json"),
        }
        record_change(connection, actor, "order.changed", order.part, detail)
    rejudge_body(connection, order.part)
    return order


def _cycle(new: NewOrder, earlier: Order | None, next_cycle: bool, now: datetime) -> dict[str, Any]:
    if next_cycle:
        return {"cycle": (earlier.cycle if earlier else 1) + 1, "cycle_started_at": now}
    if earlier is None:
        return {}
    same = new.model == earlier.model and same_colour(new, earlier)
    return {
        "cycle": earlier.cycle,
        "cycle_started_at": earlier.cycle_started_at,
        "respecified_at": earlier.respecified_at if same else now,
    }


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
