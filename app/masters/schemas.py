from datetime import datetime
from typing import Self

from pydantic import ConfigDict, Field, model_validator

from app.core.paging import DEFAULT_LIMIT, Limit
from app.core.schema import Code, Model, Name, Text, Version
from app.scoring import examples
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance


class Master(Model):
    """One version of a colour standard."""

    code: str
    version: int
    name: str
    readings: list[Reading] = Field(description="One per instrument class.")
    tolerance: Tolerance
    comment: str
    created_at: datetime
    created_by: str


class _WithReadings(Model):
    reading: Reading | None = None
    readings: list[Reading] = Field(
        [], max_length=100, description="Readings of the same instrument class are averaged."
    )
    comment: Text = ""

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
    tolerance: Tolerance

    @model_validator(mode="after")
    def _has_a_reading(self) -> Self:
        if not self.given_readings():
            raise ValueError("a master needs a reading")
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
    tolerance: Tolerance | None = None


class MasterQuery(Model):
    limit: Limit = DEFAULT_LIMIT
    after: Name | None = None


class VersionPaging(Model):
    limit: Limit = DEFAULT_LIMIT
    after: Version | None = None
