"""What bodies are judged by: rules, masters, plans, profiles, calibration, and the last restore."""

from collections.abc import Collection, Iterable, Sequence
from functools import cache, partial
from operator import attrgetter
from typing import Any, TypeVar

from sqlalchemy import Connection

from app.records.bodies.restores import last_restore
from app.records.fleet.history import find_lapses
from app.rules.catalogue import Catalogue
from app.rules.changes import JudgedBy
from app.rules.lapses import Lapse
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import ReleaseRules
from app.rules.schemas.plans import Plan
from app.standards.masters.store import MASTERS
from app.standards.plans.store import PLANS
from app.standards.profiles.store import PROFILES
from app.standards.release_rules.store import find_rules

_Part = TypeVar("_Part")
_terms_of = attrgetter(
    "master",
    "master_version",
    "tolerance_from",
    "model",
    "plan_version",
    "profile",
    "profile_version",
)


class Standards:
    """Each is read once, when it is first needed. So make a new one for each piece of work.

    `proposed` and `rules` stand in for the stored ones, to try a change before it is saved.
    """

    def __init__(
        self,
        connection: Connection,
        proposed: Catalogue | None = None,
        rules: ReleaseRules | None = None,
    ) -> None:
        self._connection, self._proposed = connection, proposed or Catalogue()
        self.rules = cache(lambda: rules or find_rules(connection))
        self.restore = cache(partial(last_restore, connection))
        self._plan_version = cache(partial(PLANS.get, connection))
        self._master_version = cache(partial(MASTERS.get, connection))
        self._profile_version = cache(partial(PROFILES.get, connection))
        self._by_terms: dict[object, JudgedBy | None] = {}
        self._in_use = {
            "masters": cache(partial(MASTERS.last_in_use, connection)),
            "plans": cache(partial(PLANS.last_in_use, connection)),
            "profiles": cache(partial(PROFILES.last_in_use, connection)),
        }

    def lapses(self, attempts: Sequence[Attempt]) -> dict[int, list[Lapse]]:
        """Of calibration, by inspection id, for those that have any."""
        return find_lapses(self._connection, attempts)

    def plan(self, model: str, version: int | None = None) -> Plan | None:
        """The latest version in use, unless one is named."""
        latest: Plan | None = self._latest("plans", model)
        if version is None or (latest and latest.version == version):
            return latest
        return self._plan_version(model, version)

    def plans_after(self, plan: Plan | None) -> list[Plan]:
        """The versions between this one and the latest."""
        if plan is None or (latest := self.plan(plan.model)) is None:
            return []
        return [self._plan_version(plan.model, n) for n in range(plan.version + 1, latest.version)]

    def today(self, model: str | None, attempts: Collection[Attempt]) -> Catalogue:
        """What would judge these readings now. A colour or model that has ended holds no body."""
        names: dict[str, set[str | None]] = {
            "plans": {model},
            "masters": {attempt.master for attempt in attempts},
            "profiles": {each.profile for each in attempts if each.tolerance_from == "request"},
        }
        found = {
            kind: {name: it for name in wanted if name and (it := self._latest(kind, name))}
            for kind, wanted in names.items()
        }
        return Catalogue.model_validate(found)

    def judged_by(self, attempts: Iterable[Attempt]) -> dict[int, JudgedBy]:
        """By inspection id, for those whose master or limits have a later version."""
        found = {}
        for attempt in attempts:
            terms = _terms_of(attempt), attempt.zone if attempt.tolerance_from == "zone" else None
            if terms not in self._by_terms:
                self._by_terms[terms] = self._judged_by(attempt)
            if then := self._by_terms[terms]:
                found[attempt.id] = then
        return found

    def _judged_by(self, attempt: Attempt) -> JudgedBy | None:
        latest = self._latest("masters", attempt.master)
        if latest is None or attempt.master_version is None:
            return None
        source, model, name = attempt.tolerance_from, attempt.model, attempt.profile
        master, tolerance, is_outdated = latest, None, latest.version != attempt.master_version
        if is_outdated:
            master = self._master_version(attempt.master, attempt.master_version)
        if source == "master":
            tolerance = _shared(master.tolerance, latest.tolerance)
        elif source == "request" and name and attempt.profile_version:
            profile = self._latest("profiles", name)
            if profile is None or profile.version != attempt.profile_version:
                profile, is_outdated = self._profile_version(name, attempt.profile_version), True
            tolerance = profile.tolerance
        elif source == "zone" and model and attempt.plan_version:
            plan = self.plan(model, attempt.plan_version)
            is_outdated |= plan is not self.plan(model)
            tolerance = zone.tolerance if plan and (zone := plan.zone(attempt.zone)) else None
        if tolerance is None or not is_outdated:
            return None
        return JudgedBy(_shared(master.readings, latest.readings), tolerance)

    def _latest(self, kind: str, name: str) -> Any:
        return getattr(self._proposed, kind).get(name) or self._in_use[kind](name)


def _shared(old: _Part, latest: _Part) -> _Part:
    """The latest version's own object if they are equal, so that they are compared only once."""
    return latest if old is latest or old == latest else old
