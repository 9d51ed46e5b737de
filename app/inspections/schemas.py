from datetime import datetime

from pydantic import ConfigDict, Field

from app.core.schema import Code, Model, Name, Time, Version
from app.scoring import examples
from app.scoring.reading import InstrumentIdentity, Reading
from app.scoring.result import Result, Verdict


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
    model: Name | None = None
    part: Name | None = Field(None, description="A VIN or body id.")
    zone: Name | None = None
    station: Name | None = Field(None, description="A station's token always gives its own name.")
    measured_at: Time | None = Field(None, description="With a UTC offset. Default: now.")
    provisional_verdict: ProvisionalVerdict | None = None


class Inspection(Result):
    """A stored result. It never changes."""

    id: int
    master: str
    master_version: int
    batch: str
    model: str | None
    part: str | None
    zone: str | None
    station: str | None
    instrument_class: str
    instrument: InstrumentIdentity | None = None
    measured_at: datetime
    recorded_at: datetime
    recorded_by: str
    provisional_verdict: ProvisionalVerdict | None = None


class InspectionWithReading(Inspection):
    reading: Reading
