"""The terms that a stored inspection was judged under, from the versions that it names."""

from functools import lru_cache, partial

from sqlalchemy import Connection

from app.core.errors import NotFound
from app.rules.schemas.inspections import Inspection
from app.rules.terms import Terms
from app.scoring.tolerance import Tolerance
from app.standards.masters.store import get_master
from app.standards.plans.store import get_plan
from app.standards.profiles.store import get_profile

_VERSIONS_KEPT = 512


class PinnedVersions:
    def __init__(self, connection: Connection) -> None:
        self.master = lru_cache(_VERSIONS_KEPT)(partial(get_master, connection))
        self.profile = lru_cache(_VERSIONS_KEPT)(partial(get_profile, connection))
        self.plan = lru_cache(_VERSIONS_KEPT)(partial(get_plan, connection))

    def of_zone(
        self, model: str | None, plan_version: int | None, name: str | None
    ) -> tuple[Tolerance, str | None, int | None]:
        """A zone's own tolerance, with the name and version of its profile."""
        zone = self.plan(model or "", plan_version or 0).zone(name)
        if zone is None or zone.tolerance is None:
            raise NotFound(f"Its plan has no tolerance for the zone '{name}'.")
        return zone.tolerance, zone.profile, zone.profile_version

    def terms_of(self, stored: Inspection) -> Terms:
        """Raises NotFound. The tolerance is that of the versions, not the inspection's copy."""
        master = self.master(stored.master, stored.master_version)
        tolerance, profile, version = master.tolerance, master.profile, master.profile_version
        if stored.tolerance_from == "zone":
            tolerance, profile, version = self.of_zone(
                stored.model, stored.plan_version, stored.zone
            )
        elif stored.tolerance_from == "request":
            named = self.profile(stored.profile or "", stored.profile_version or 0)
            tolerance, profile, version = named.tolerance, named.name, named.version
        return Terms(
            master=master,
            tolerance=tolerance,
            tolerance_from=stored.tolerance_from,
            profile=profile,
            profile_version=version,
            model=stored.model,
            plan_version=stored.plan_version,
            ordered=stored.ordered,
        )
