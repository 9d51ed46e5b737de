"""Creating and changing plans. Each change is a new version and an audit entry."""

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.rules.schemas.plans import (
    Neighbours,
    NewPlan,
    Plan,
    PlanChange,
    PlanContent,
    Zone,
    folded_zone,
)
from app.standards.plans.store import PLANS
from app.standards.profiles.store import pin_tolerance


def create_plan(connection: Connection, new: NewPlan, actor: str) -> Plan:
    PLANS.refuse_existing(connection, new.model)
    plan = _pinned(connection, new, new.model, None, actor)
    store_plan(connection, plan, "plan.created")
    return plan


def change_plan(connection: Connection, model: str, change: PlanChange, actor: str) -> Plan:
    current = PLANS.get_to_change(connection, model, change.based_on)
    plan = _pinned(connection, change, model, current, actor)
    if (plan.zones, plan.neighbours) == (current.zones, current.neighbours):
        raise BadInput(f"Nothing differs from version {current.version} of '{model}'.")
    store_plan(connection, plan, "plan.changed")
    return plan


def store_plan(connection: Connection, plan: Plan, action: str) -> None:
    PLANS.insert(connection, plan)
    detail = plan.model_dump(mode="json", exclude_defaults=True)
    record_change(connection, plan.created_by, action, plan.model, detail)


def _pinned(
    connection: Connection, content: PlanContent, model: str, before: Plan | None, actor: str
) -> Plan:
    former_names = _former_names(content, before)
    zones = [
        Zone(
            name=zone.name,
            position=zone.position,
            former_names=former_names.get(zone.name, {}),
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
        version=before.version + 1 if before else 1,
        zones=zones,
        neighbours=neighbours,
        comment=content.comment,
        created_at=utc_now(),
        created_by=actor,
    )


def _former_names(content: PlanContent, before: Plan | None) -> dict[str, dict[int, str]]:
    """For each zone that goes on from the version before, every name that it has had."""
    went_on: dict[str, str] = {}
    found = {}
    # Those that say what they were come first: another zone may take the name that they leave.
    for index, zone in sorted(enumerate(content.zones), key=lambda each: each[1].was is None):
        earlier = before.zone(before.spelling_of(zone.was or zone.name)) if before else None
        if zone.was and earlier is None:
            raise BadInput.at(f"zones.{index}.was", f"the plan has had no zone '{zone.was}'")
        if zone.was and earlier and earlier.name in went_on:
            raise BadInput.at(
                f"zones.{index}.was", f"'{zone.was}' has become '{went_on[earlier.name]}' already"
            )
        if before and earlier and earlier.name not in went_on:
            same = folded_zone(zone.name) == folded_zone(earlier.name)
            if same or zone.was:
                went_on[earlier.name] = zone.name
                renamed = {} if same else {before.version: earlier.name}
                found[zone.name] = earlier.former_names | renamed
    return found
