"""What stations tell the server about themselves, and what it lists."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, ConfigDict, Field

from app.core.paging import DEFAULT_LIMIT, Limit
from app.core.schema import Id, Model, Name, Text, Time
from app.rules.calibration import CalibrationState
from app.rules.schemas.inspections import ProvisionalVerdict
from app.scoring.reading import InstrumentIdentity

EXAMPLE_STATION = "line-1"
MAX_UNSENT = 2000
Count = Annotated[int, Field(ge=0, le=2**53)]


class StationReport(Model):
    waiting: Count = Field(0, description="The backlog: in the spool, and not yet on the server.")
    refused: Count = Field(0, description="Refused by the server, and kept at the station.")
    set_aside: Count = Field(0, description="Files in a watched folder that could not be read.")
    oldest_waiting_at: Time | None = None
    instrument: InstrumentIdentity | None = None
    simulated: bool = False
    faults: list[Text] = Field([], max_length=20, description="Of the instrument or the disk.")
    software_version: Name | None = None


class UnsentReading(Model):
    """A reading of a part that did not pass, and has not reached the server."""

    key: Annotated[str, Field(pattern=r"^[ -~]{1,255}$")] = Field(
        description="Its Idempotency-Key."
    )
    part: Name
    zone: Name | None = None
    verdict: Literal["fail", "invalid"] | None = Field(
        None, description="Null if the station could not judge it."
    )
    refused: bool = False
    measured_at: Time | None = None


class Heartbeat(StationReport):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"station": EXAMPLE_STATION, "clock": "2026-03-02T06:00:00Z"}]
        }
    )

    station: Name = Field(description="A station's token always gives its own name.")
    clock: AwareDatetime = Field(description="What the station's own clock shows, right or wrong.")
    unsent: list[UnsentReading] | None = Field(
        None, max_length=MAX_UNSENT, description="All of them. Null leaves the last list standing."
    )


class HeartbeatAnswer(Model):
    station: str
    server_time: datetime


class Station(StationReport):
    name: str
    last_contact: datetime
    online: bool = Field(description="Heard from within the last minute.")
    clock_offset_s: float = Field(description="The station's clock minus the server's.")
    calibration: CalibrationState | None = Field(description="Null until an instrument answers.")


class StationQuery(Model):
    limit: Limit = DEFAULT_LIMIT
    after: Name | None = None


class LateProvisionalVerdict(ProvisionalVerdict):
    """A provisional verdict that was given after its reading had first been sent."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"inspection": 1, "verdict": "pass", "master_version": 1}]}
    )

    inspection: Id
