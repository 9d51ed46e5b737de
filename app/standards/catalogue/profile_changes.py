"""Changing a profile. Each master and plan that uses it gets a new version in the same commit.

So one master version or plan version always means one set of limits.
"""

from typing import TypeVar

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.rules.schemas.masters import Master, MasterChange
from app.rules.schemas.plans import Neighbours, Plan, Zone
from app.rules.schemas.profiles import Profile, ProfileChange
from app.standards.masters.changes import change_master
from app.standards.masters.store import MASTERS
from app.standards.plans.changes import store_plan
from app.standards.plans.store import PLANS
from app.standards.profiles.store import PROFILES, pinned_to, store_profile

_Entry = TypeVar("_Entry", Zone, Neighbours)


def change_profile(connection: Connection, name: str, change: ProfileChange, actor: str) -> Profile:
    current = PROFILES.get_to_change(connection, name, change.based_on)
    if change.tolerance == current.tolerance:
        raise BadInput(f"Nothing differs from version {current.version} of '{name}'.")
    profile = Profile(
        name=name,
        version=current.version + 1,
        tolerance=change.tolerance,
        comment=change.comment,
        created_at=utc_now(),
        created_by=actor,
    )
    store_profile(connection, profile, "profile.changed")
    for master in MASTERS.all(connection).values():
        if master.profile == name:
            _update_master(connection, master, profile)
    for plan in PLANS.all(connection).values():
        _update_plan(connection, plan, profile)
    return profile


def _comment(profile: Profile) -> str:
    return f"Follows version {profile.version} of the profile '{profile.name}'."


def _update_master(connection: Connection, master: Master, profile: Profile) -> None:
    change = MasterChange(based_on=master.version, profile=profile.name, comment=_comment(profile))
    try:
        change_master(connection, master.code, change, profile.created_by)
    except BadInput as error:
        raise BadInput.at(
            "tolerance", f"the master '{master.code}' uses this profile and could not ({error})"
        ) from None


def _update_plan(connection: Connection, plan: Plan, profile: Profile) -> None:
    if profile.name in plan.profiles():
        saved: dict[str, object] = {
            "created_at": profile.created_at,
            "created_by": profile.created_by,
        }
        saved |= {"version": plan.version + 1, "comment": _comment(profile)}
        store_plan(connection, following(plan, profile).model_copy(update=saved), "plan.changed")


def following(plan: Plan, profile: Profile) -> Plan:
    """The plan with this version of a profile wherever it names that profile."""
    zones, neighbours = _repinned(plan.zones, profile), _repinned(plan.neighbours, profile)
    return plan.model_copy(update={"zones": zones, "neighbours": neighbours})


def _repinned(entries: list[_Entry], profile: Profile) -> list[_Entry]:
    return [
        entry.model_copy(update=pinned_to(profile)) if entry.profile == profile.name else entry
        for entry in entries
    ]
