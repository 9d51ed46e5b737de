from datetime import datetime
from enum import StrEnum

from pydantic import Field

from app.analysis.overview.body_counts import MOST_HELD
from app.analysis.overview.yields import ShiftYield, Yield
from app.analysis.trends.alarms import DriftAlarm
from app.core.schema import Model
from app.rules.schemas.bodies import BodySummary
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.stations import Station
from app.scoring.result import Verdict


class LineState(StrEnum):
    """From worst to best."""

    OUT_OF_COLOUR = "out_of_colour"
    DRIFTING = "drifting"
    IN_COLOUR = "in_colour"
    IDLE = "idle"


class RecentVerdict(Model):
    inspection_id: int
    measured_at: datetime
    verdict: Verdict
    marginal: bool


class ColourOverview(Model):
    master: str
    name: str
    lab: tuple[float, float, float] | None = Field(description="The master near 45°, to show it.")
    state: LineState
    reason: str | None = Field(description="Why it is out of colour or drifting.")
    recent: list[RecentVerdict] = Field(description="The last ten valid ones, the latest first.")
    shift: Yield
    day: Yield


class StationOverview(Model):
    name: str | None = Field(description="Null for inspections that name no station.")
    status: Station | None = Field(description="Null if it has never sent a heartbeat.")
    problems: list[str]
    shift: Yield
    day: Yield


class Overview(Model):
    at: datetime
    state: LineState
    simulated: bool = Field(description="Some of these figures came from a simulator.")
    up_to_date: bool = Field(description="False while a large backlog is being counted.")
    last_measured_at: datetime | None = Field(description="Of a valid reading in `day`.")
    shift: ShiftYield
    day: Yield = Field(description="The shifts that reach into the last 24 hours.")
    day_start: datetime
    shifts: list[ShiftYield] = Field(description="The last nine, ending with the current one.")
    colours: list[ColourOverview] = Field(description="Those measured in `day`, the worst first.")
    stations: list[StationOverview]
    alarms: list[DriftAlarm] = Field(description="The open ones.")
    held_bodies: list[BodySummary] = Field(
        description=f"Up to {MOST_HELD} in the plant that may not leave. "
        "The latest first, but those that are merely incomplete last."
    )
    in_doubt: list[BodySummary] = Field(
        [], description=f"Up to {MOST_HELD} that were dispatched, and would be held now."
    )
    latest: list[Inspection]
