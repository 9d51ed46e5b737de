"""What bodies are judged by: rules, masters, plans, profiles, calibration, and the last restore."""

from collections.abc import Collection, Sequence
from functools import cache, partial
from typing import Any

from sqlalchemy import Connection

from app.records.bodies.restores import last_restore
from app.records.fleet.history import find_lapses
from app.rules.catalogue import Catalogue
from app.rules.lapses import Lapse
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import ReleaseRules
from app.rules.schemas.plans import Plan
from app.standards.masters.store import MASTERS
from app.standards.plans.store import PLANS
from app.standards.profiles.store import PROFILES
from app.standards.release_rules.store import find_rules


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

    def _latest(self, kind: str, name: str) -> Any:
        return getattr(self._proposed, kind).get(name) or self._in_use[kind](name)
