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
MAX_RECEIPTS = 50
Count = Annotated[int, Field(ge=0, le=2**53)]
_Key = Annotated[str, Field(pattern=r"^[ -~]{1,255}$")]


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
    """A reading of a part that has not reached the server, and is not known to pass."""

    key: _Key = Field(description="Its Idempotency-Key.")
    part: Name
    zone: Name | None = None
    verdict: Literal["fail", "invalid"] | None = Field(
        None, description="Null if the station could not judge it."
    )
    refused: bool = False
    measured_at: Time | None = None


class DeliveredReading(Model):
    """An unsent reading that has arrived under another key, as from a mended file."""

    key: _Key = Field(description="Under which heartbeats named it.")
    inspection: Id = Field(description="As which it is stored. It must be of the same part.")


class Receipt(Model):
    """What the server answered when it stored something of this station's."""

    kind: Literal["inspection", "calibration"]
    id: Id
    recorded_at: Time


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
    delivered: list[DeliveredReading] = Field([], max_length=MAX_UNSENT)
    database: Name | None = Field(None, description="As the last answer gave it.")
    receipts: list[Receipt] = Field(
        [],
        max_length=MAX_RECEIPTS,
        description="The latest from that database. If it lacks one, it has been restored.",
    )


class HeartbeatAnswer(Model):
    station: str
    server_time: datetime
    database: str | None = Field(
        None, description="Tells this database and its backups from others. Null while it is empty."
    )
    restores: str = Field("", description="Changes with each restore.")
    lacks_deliveries: bool = Field(False, description="A receipt is for something that is lost.")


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
