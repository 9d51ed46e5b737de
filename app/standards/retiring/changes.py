"""Retiring or restoring is a new version, so it shows in the history and reaches stations.

Asking for the state that a thing is in already changes nothing.
"""

from dataclasses import dataclass
from typing import TypeVar

from sqlalchemy import Connection

from app.core.errors import Conflict
from app.core.schema import utc_now
from app.rules.schemas.masters import Master
from app.rules.schemas.plans import Plan
from app.rules.schemas.profiles import Profile
from app.standards.catalogue.profile_changes import following
from app.standards.masters.changes import store_master
from app.standards.masters.store import MASTERS
from app.standards.plans.changes import store_plan
from app.standards.plans.store import PLANS
from app.standards.profiles.store import PROFILES, pinned_to, store_profile

_Standard = TypeVar("_Standard", Master, Plan, Profile)


@dataclass(frozen=True)
class UseChange:
    retired: bool
    reason: str
    actor: str

    @property
    def done(self) -> str:
        return "retired" if self.retired else "restored"

    def applied_to(self, current: _Standard) -> _Standard:
        saved = {"comment": self.reason, "created_at": utc_now(), "created_by": self.actor}
        return current.model_copy(
            update=saved | {"version": current.version + 1, "retired": self.retired}
        )


def set_master_use(connection: Connection, code: str, change: UseChange) -> Master:
    master = MASTERS.get(connection, code)
    if master.retired == change.retired:
        return master
    for profile in _profiles_in_use(connection, _profiles_of(master)):
        if profile.name == master.profile:
            master = master.model_copy(update=pinned_to(profile))
    master = change.applied_to(master)
    store_master(connection, master, f"master.{change.done}", ["retired"])
    return master


def set_plan_use(connection: Connection, model: str, change: UseChange) -> Plan:
    plan = PLANS.get(connection, model)
    if plan.retired == change.retired:
        return plan
    for profile in _profiles_in_use(connection, plan.profiles()):
        plan = following(plan, profile)
    plan = change.applied_to(plan)
    store_plan(connection, plan, f"plan.{change.done}")
    return plan


def set_profile_use(connection: Connection, name: str, change: UseChange) -> Profile:
    profile = PROFILES.get(connection, name)
    if profile.retired == change.retired:
        return profile
    masters, plans = MASTERS.all(connection), PLANS.all(connection)
    users = [f"the master '{code}'" for code in masters if name in _profiles_of(masters[code])]
    users += [f"the plan for '{model}'" for model in plans if name in plans[model].profiles()]
    if users:
        raise Conflict(f"'{name}' is used by {', '.join(users)}. Change or retire those first.")
    profile = change.applied_to(profile)
    store_profile(connection, profile, f"profile.{change.done}")
    return profile


def _profiles_of(master: Master) -> set[str]:
    return {name for name in (master.profile, *master.named_profiles()) if name}


def _profiles_in_use(connection: Connection, names: set[str]) -> list[Profile]:
    """As they are today: what is retired has not followed their changes."""
    profiles = [PROFILES.get(connection, name) for name in sorted(names)]
    if retired := next((profile for profile in profiles if profile.retired), None):
        raise Conflict(
            f"It uses the profile '{retired.name}', which is retired. Restore that first."
        )
    return profiles
