from datetime import datetime
from enum import StrEnum
from typing import Literal

from pydantic import ConfigDict, Field, StrictBool

from app.core.schema import Code, Model, Name, Time, Version
from app.rules.schemas.fields import FieldValues, Purpose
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
    # Left out while they have their defaults, so that a server of 1.1.0 takes the request.
    purpose: Purpose = Field(Purpose.PRODUCTION, exclude_if=lambda it: it is Purpose.PRODUCTION)
    fields: FieldValues = Field({}, exclude_if=lambda values: not values)
    history: StrictBool = Field(
        False,
        exclude_if=lambda history: not history,
        description="Its part left long ago, so it makes no body and raises no alarm. "
        "This is passed over if the part is a body already.",
    )


class Inspection(Result):
    """A stored result. It never changes, but its fields can be corrected.

    Its `decisions` and `void` come to stand beside it.
    """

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
    purpose: Purpose = Purpose.PRODUCTION
    history: bool = Field(False, description="It was imported as history, and makes no body.")
    supplier: str = Field("", description="Whose lot it is in. Empty unless it is `incoming`.")
    fields: dict[str, str] = Field({}, description="The plant's own, by name.")
    decisions: list[Decision] = Field(
        [], exclude_if=lambda made: not made, description="Oldest first. Absent if there are none."
    )
    void: Void | None = Field(
        None, exclude_if=lambda void: void is None, description="Absent unless it was voided."
    )

    @property
    def instrument_serial(self) -> str | None:
        return self.instrument.serial if self.instrument else None

    @property
    def body(self) -> str | None:
        """Its part, if the gate counts it for that part."""
        return self.part if self.purpose is Purpose.PRODUCTION and not self.history else None


class InspectionWithReading(Inspection):
    reading: Reading


def supplier_of(purpose: Purpose, named: str | None) -> str:
    """Incoming parts never join the plant's own lots, even if nobody says whose they are."""
    return (named or "(unnamed)") if purpose is Purpose.INCOMING else ""
