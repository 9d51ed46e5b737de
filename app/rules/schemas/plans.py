import unicodedata
from datetime import datetime
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from app.core.schema import Code, Model, Name, Number, Text, Version
from app.rules.schemas.profiles import ToleranceOrProfile
from app.rules.schemas.retiring import Retired
from app.scoring import examples
from app.scoring.tolerance import Tolerance

MAX_ZONES = 200
Fraction = Annotated[Number, Field(ge=0, le=1)]

_EXAMPLE: dict[str, Any] = {
    "zones": [{"name": name} for name in examples.ZONES],
    "neighbours": [{"zones": list(examples.ZONES), "tolerance": examples.TOLERANCE}],
}


def folded_zone(name: str) -> str:
    """The same for names that differ only in case, blanks, `_`, `-` or invisible characters."""
    letters = unicodedata.normalize("NFKC", name).casefold()
    return "".join(c for c in letters if unicodedata.category(c) not in ("Zs", "Pc", "Pd", "Cf"))


class Position(Model):
    """Where a zone is drawn, as fractions of the drawing's width and height from its top left."""

    x: Fraction
    y: Fraction


class Zone(Model):
    name: str
    position: Position | None = None
    tolerance: Tolerance | None = Field(None, description="Null where the master's applies.")
    profile: str | None = None
    profile_version: int | None = None
    former_names: dict[int, str] = Field(
        {},
        exclude_if=lambda names: not names,
        description="Each by the last version of the plan that had it. Absent if there are none.",
    )

    def name_in(self, version: int) -> str:
        """What an earlier version of the plan called it."""
        until = min((last for last in self.former_names if last >= version), default=None)
        return self.name if until is None else self.former_names[until]


class Neighbours(Model):
    zones: tuple[str, str]
    tolerance: Tolerance
    profile: str | None = None
    profile_version: int | None = None


class Plan(Model):
    """One version of a model's check plan, with each profile's tolerance written out."""

    model: str
    version: int
    zones: list[Zone] = Field(description="In the order in which they are measured.")
    neighbours: list[Neighbours]
    comment: str
    created_at: datetime
    created_by: str
    retired: Retired = False

    def zone(self, name: str | None) -> Zone | None:
        return next((zone for zone in self.zones if zone.name == name), None)

    def spelling_of(self, name: str | None) -> str | None:
        """The plan's own name for a zone, if only one fits. Otherwise the name as it was given."""
        if name is None or self.zone(name):
            return name
        folded = folded_zone(name)
        fitting = [zone.name for zone in self.zones if folded_zone(zone.name) == folded] or [
            zone.name
            for zone in self.zones
            if folded in map(folded_zone, zone.former_names.values())
        ]
        return fitting[0] if len(fitting) == 1 else name

    def name_now(self, name: str | None, version: int | None) -> str | None:
        """What this plan calls the zone that had this name in an earlier version."""
        if name is None or version is None or version >= self.version:
            return self.spelling_of(name)
        if not any(zone.former_names for zone in self.zones):
            return self.spelling_of(name)
        then = [zone for zone in self.zones if zone.name_in(version) == name] or [
            zone for zone in self.zones if folded_zone(zone.name_in(version)) == folded_zone(name)
        ]
        if then:
            # A zone that was renamed comes before a new one that took its name.
            return next((zone for zone in then if zone.former_names), then[0]).name
        # Its zone was dropped. If another has taken the name since, the two must stay apart.
        return f"{name} (version {version})" if self.zone(self.spelling_of(name)) else name

    def profiles(self) -> set[str]:
        entries: list[Zone | Neighbours] = [*self.zones, *self.neighbours]
        return {entry.profile for entry in entries if entry.profile}


class NewZone(Model):
    name: Name
    was: Name | None = Field(
        None, description="Its name in the last version, so that its readings and holds follow it."
    )
    position: Position | None = None
    tolerance: ToleranceOrProfile | None = Field(
        None, description="Limits or a profile's name. Default: the master's tolerance."
    )


class NewNeighbours(Model):
    zones: tuple[Name, Name] = Field(description="Differences are the second minus the first.")
    tolerance: ToleranceOrProfile = Field(description="Limits or a profile's name.")


class PlanContent(Model):
    zones: list[NewZone] = Field(min_length=1, max_length=MAX_ZONES)
    neighbours: list[NewNeighbours] = Field([], max_length=2 * MAX_ZONES)
    comment: Text = ""

    @model_validator(mode="after")
    def _names_each_once(self) -> Self:
        names = [zone.name for zone in self.zones]
        if repeated := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"the zone '{repeated}' is repeated")
        seen = set()
        for first, second in (pair.zones for pair in self.neighbours):
            if unknown := next((name for name in (first, second) if name not in names), None):
                raise ValueError(f"the neighbours name an unknown zone, '{unknown}'")
            if first == second:
                raise ValueError(f"the zone '{first}' cannot be its own neighbour")
            if frozenset((first, second)) in seen:
                raise ValueError(f"the neighbours '{first}' and '{second}' are repeated")
            seen.add(frozenset((first, second)))
        return self


class NewPlan(PlanContent):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"model": examples.MODEL, **_EXAMPLE}]}
    )

    model: Code


class PlanChange(PlanContent):
    """The whole plan, as it is to be."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{**_EXAMPLE, "based_on": 1, "neighbours": []}]}
    )

    based_on: Version = Field(description="The version that you saw. 409 if it is not the latest.")
