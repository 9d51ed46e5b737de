import math
from collections.abc import Collection
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.core.schema import Code, Model, Name, Text, Version
from app.rules.schemas.retiring import Retired, StandardQuery
from app.scoring import examples
from app.scoring.compare import Incomparable, compare
from app.scoring.reading import InstrumentClass, Reading
from app.scoring.tolerance import Tolerance

# A master reading that moves by more than this share of a limit is of another panel.
_NOISE_SHARE = 1 / 3
# Under this share, it is the same reading but for the arithmetic's rounding.
_ROUNDING_SHARE = 1e-6

AllowedProfiles = Annotated[
    list[Code], Field(max_length=50, description="The profiles that an inspection may name.")
]
OtherPurpose = Literal["incoming", "paint-batch", "trial"]
PurposeProfiles = Annotated[
    dict[OtherPurpose, Code],
    Field(description="The profile that judges each purpose. Default: as for production."),
]


class Master(Model):
    """One version of a colour standard."""

    code: str
    version: int
    name: str
    readings: list[Reading] = Field(description="One per instrument class.")
    tolerance: Tolerance = Field(description="Its own, or that of its profile.")
    profile: str | None = None
    profile_version: int | None = None
    allowed_profiles: AllowedProfiles = Field([])
    purpose_profiles: PurposeProfiles = Field({}, exclude_if=lambda profiles: not profiles)
    comment: str
    created_at: datetime
    created_by: str
    retired: Retired = False
    unconfirmed_classes: list[str] = Field(
        [],
        exclude_if=lambda classes: not classes,
        description="Instrument classes whose reading may be of a panel that has been replaced. "
        "Absent if there are none.",
    )

    def named_profiles(self) -> set[str]:
        """Those that may judge a reading in place of its own tolerance."""
        return {*self.allowed_profiles, *self.purpose_profiles.values()}

    def profile_for(self, purpose: str) -> str | None:
        return next((name for own, name in self.purpose_profiles.items() if own == purpose), None)


def classes_left_behind(before: Master, after: Master, confirmed: Collection[str]) -> list[str]:
    """The instrument classes whose reading stayed while another's changed by more than noise.

    A class that was left behind earlier stays so until it is measured again or confirmed. When
    it is measured, it only catches up, and leaves no other behind.
    """
    old = {reading.instrument_class: reading for reading in before.readings}
    shifts = {
        new.instrument_class: _shift(old[new.instrument_class], new, after.tolerance)
        for new in after.readings
        if new.instrument_class in old
    }
    behind = set(before.unconfirmed_classes)
    replaced = any(shift > _NOISE_SHARE for name, shift in shifts.items() if name not in behind)
    stayed = {name for name, shift in shifts.items() if shift < _ROUNDING_SHARE}
    return sorted((stayed if replaced else stayed & behind) - set(confirmed))


def _shift(old: Reading, new: Reading, tolerance: Tolerance) -> float:
    """How far a master's reading has moved, as a share of its limits."""
    if old == new:
        return 0
    if not set(tolerance.angles or ()) <= set(old.angles):
        tolerance = tolerance.model_copy(update={"angles": None})
    try:
        differences = compare(old, new, tolerance).difference.delta_e
    except Incomparable:
        return math.inf
    return float(max(differences.mean() / tolerance.average, differences.max() / tolerance.maximum))


class _WithReadings(Model):
    reading: Reading | None = None
    readings: list[Reading] = Field(
        [], max_length=100, description="Readings of the same instrument class are averaged."
    )
    tolerance: Tolerance | None = None
    profile: Code | None = Field(None, description="A shared profile, in place of `tolerance`.")
    comment: Text = ""

    @model_validator(mode="after")
    def _has_one_tolerance_at_most(self) -> Self:
        if self.tolerance and self.profile:
            raise ValueError("give a tolerance or a profile, not both")
        return self

    def given_readings(self) -> list[Reading]:
        return [self.reading, *self.readings] if self.reading else self.readings


class NewMaster(_WithReadings):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "code": examples.MASTER_CODE,
                    "name": "Silver metallic, with example limits",
                    "reading": examples.MASTER_READING,
                    "tolerance": examples.TOLERANCE,
                }
            ]
        }
    )

    code: Code
    name: Name
    allowed_profiles: AllowedProfiles = Field([])
    purpose_profiles: PurposeProfiles = Field({})

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.given_readings():
            raise ValueError("a master needs a reading")
        if not (self.tolerance or self.profile):
            raise ValueError(
                "a master needs a tolerance or a profile; there are no built-in limits"
            )
        return self


class MasterChange(_WithReadings):
    """What is left out stays. A reading replaces the one of its instrument class."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"based_on": 1, "tolerance": {**examples.TOLERANCE, "warning": 0.8}},
            ]
        }
    )

    based_on: Version = Field(description="The version that you saw. 409 if it is not the latest.")
    name: Name | None = None
    allowed_profiles: AllowedProfiles | None = None
    purpose_profiles: PurposeProfiles | None = None
    confirmed_classes: list[InstrumentClass] = Field(
        [], max_length=100, description="Instrument classes whose reading is still right."
    )


class MasterQuery(StandardQuery):
    pass
