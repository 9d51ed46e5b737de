"""Creating and changing plans. Each change is a new version and an audit entry."""

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.rules.schemas.plans import Neighbours, NewPlan, Plan, PlanChange, PlanContent, Zone
from app.standards.plans.store import PLANS
from app.standards.profiles.store import pin_tolerance


def create_plan(connection: Connection, new: NewPlan, actor: str) -> Plan:
    PLANS.refuse_existing(connection, new.model)
    plan = _pinned(connection, new, new.model, 1, actor)
    store_plan(connection, plan, "plan.created")
    return plan


def change_plan(connection: Connection, model: str, change: PlanChange, actor: str) -> Plan:
    current = PLANS.get_to_change(connection, model, change.based_on)
    plan = _pinned(connection, change, model, current.version + 1, actor)
    if (plan.zones, plan.neighbours) == (current.zones, current.neighbours):
        raise BadInput(f"Nothing differs from version {current.version} of '{model}'.")
    store_plan(connection, plan, "plan.changed")
    return plan


def store_plan(connection: Connection, plan: Plan, action: str) -> None:
    PLANS.insert(connection, plan)
    detail = plan.model_dump(mode="json", exclude_defaults=True)
    record_change(connection, plan.created_by, action, plan.model, detail)


def _pinned(
    connection: Connection, content: PlanContent, model: str, version: int, actor: str
) -> Plan:
    zones = [
        Zone(
            name=zone.name,
            position=zone.position,
            **pin_tolerance(connection, zone.tolerance, f"zones.{index}.tolerance"),
        )
        for index, zone in enumerate(content.zones)
    ]
    neighbours = [
        Neighbours(
            zones=pair.zones,
            **pin_tolerance(connection, pair.tolerance, f"neighbours.{index}.tolerance"),
        )
        for index, pair in enumerate(content.neighbours)
    ]
    return Plan(
        model=model,
        version=version,
        zones=zones,
        neighbours=neighbours,
        comment=content.comment,
        created_at=utc_now(),
        created_by=actor,
    )
