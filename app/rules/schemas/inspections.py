from datetime import datetime
from enum import StrEnum
from typing import Literal

from pydantic import ConfigDict, Field

from app.core.schema import Code, Model, Name, Time, Version
from app.rules.schemas.remarks import Decision, Void
from app.scoring import examples
from app.scoring.reading import InstrumentIdentity, Reading
from app.scoring.result import Result, Verdict

ToleranceSource = Literal["master", "zone", "request"]


class Timing(StrEnum):
    """How well a reading's time is known.

    By the `server`'s clock or a `station`'s corrected one; `stated` by any other; a bare `date`;
    `ambiguous`, in the hour that the clocks repeat; `none` at all; or in the `future`.
    """

    SERVER = "server"
    STATION = "station"
    STATED = "stated"
    DATE = "date"
    AMBIGUOUS = "ambiguous"
    NONE = "none"
    FUTURE = "future"


class Ordered(Model):
    """What the part's order asked for at this zone."""

    model: str
    master: str


class ProvisionalVerdict(Model):
    """What a station told its operator while it could not reach the server."""

    verdict: Verdict
    master_version: Version


class NewInspection(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "master": examples.MASTER_CODE,
                    "batch": examples.LOT,
                    "reading": examples.BATCH_READING,
                }
            ]
        }
    )

    master: Code = Field(description="The master's code. Its latest version judges.")
    batch: Name = Field(description="The paint lot.")
    reading: Reading
    model: Name | None = Field(None, description="Default: the model in the part's order.")
    part: Name | None = Field(None, description="A VIN or body id.")
    zone: Name | None = None
    profile: Code | None = Field(None, description="One of the master's `allowed_profiles`.")
    station: Name | None = Field(None, description="A station's token always gives its own name.")
    measured_at: Time | None = Field(None, description="With a UTC offset. Default: now.")
    timing: Timing | None = Field(
        None, description="Default: `stated` with `measured_at`, and `server` without."
    )
    provisional_verdict: ProvisionalVerdict | None = None


class Inspection(Result):
    """A stored result. It never changes; only `decisions` and `void` come to stand beside it."""

    id: int
    master: str
    master_version: int
    tolerance_from: ToleranceSource = Field(
        "master", description="The master, the plan's zone, or the profile that the request named."
    )
    profile: str | None = None
    profile_version: int | None = None
    plan_version: int | None = None
    ordered: Ordered | None = None
    batch: str
    model: str | None
    part: str | None
    zone: str | None
    station: str | None
    instrument_class: str
    instrument: InstrumentIdentity | None = None
    measured_at: datetime
    timing: Timing = Timing.STATED
    recorded_at: datetime
    recorded_by: str
    relabelled_from: int | None = Field(
        None,
        exclude_if=lambda earlier: earlier is None,
        description="The voided inspection whose reading this is. Absent unless it was relabelled.",
    )
    provisional_verdict: ProvisionalVerdict | None = None
    decisions: list[Decision] = Field(
        [], exclude_if=lambda made: not made, description="Oldest first. Absent if there are none."
    )
    void: Void | None = Field(
        None, exclude_if=lambda void: void is None, description="Absent unless it was voided."
    )

    @property
    def instrument_serial(self) -> str | None:
        return self.instrument.serial if self.instrument else None


class InspectionWithReading(Inspection):
    reading: Reading
