"""Reading and storing profiles. Changing one reaches masters and plans: see app.catalogue."""

from typing import Any

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.rules.schemas.profiles import NewProfile, Profile
from app.scoring.tolerance import Tolerance
from app.standards.profiles.tables import profile_versions
from app.standards.profiles.versions import Versions

PROFILES = Versions(profile_versions, "name", Profile, "profile named")
find_profile = PROFILES.find
get_profile = PROFILES.get
list_profiles = PROFILES.page


def create_profile(connection: Connection, new: NewProfile, actor: str) -> Profile:
    PROFILES.refuse_existing(connection, new.name)
    profile = Profile(**dict(new), version=1, created_at=utc_now(), created_by=actor)
    store_profile(connection, profile, "profile.created")
    return profile


def store_profile(connection: Connection, profile: Profile, action: str) -> None:
    PROFILES.insert(connection, profile)
    detail = profile.model_dump(mode="json")
    record_change(connection, profile.created_by, action, profile.name, detail)


def named_profile(connection: Connection, name: str, field: str) -> Profile:
    """The profile that a request's field names."""
    if (profile := find_profile(connection, name)) is None:
        raise BadInput.at(field, f"there is no profile named '{name}'")
    if profile.retired:
        raise BadInput.at(field, f"the profile '{name}' is retired")
    return profile


def pin_tolerance(
    connection: Connection, given: Tolerance | str | None, field: str
) -> dict[str, Any]:
    """The fields `tolerance`, `profile` and `profile_version`, from a tolerance or a name."""
    if not isinstance(given, str):
        return {"tolerance": given, "profile": None, "profile_version": None}
    return pinned_to(named_profile(connection, given, field))


def pinned_to(profile: Profile) -> dict[str, Any]:
    return {
        "tolerance": profile.tolerance,
        "profile": profile.name,
        "profile_version": profile.version,
    }
