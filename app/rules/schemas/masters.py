from datetime import datetime
from typing import Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from app.core.schema import Code, Model, Name, Text, Version
from app.rules.schemas.retiring import Retired, StandardQuery
from app.scoring import examples
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance

AllowedProfiles = Annotated[
    list[Code], Field(max_length=50, description="The profiles that an inspection may name.")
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
    comment: str
    created_at: datetime
    created_by: str
    retired: Retired = False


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


class MasterQuery(StandardQuery):
    pass
