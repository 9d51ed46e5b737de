"""The requests and answers of the station's own HTTP face."""

from datetime import datetime
from typing import Any, Literal

from pydantic import Field

from app.core.schema import Code, Model, Name, Number, Sentence
from app.rules.calibration import CalibrationState
from app.rules.schemas.stations import StationReport
from app.station.settings import MAX_REPEATS
from app.station.stage import Step


class MeasureRequest(Model):
    """The part's order supplies the master, the batch and the model where they are left out."""

    master: Code | None = None
    batch: Name | None = None
    model: Name | None = None
    part: Name | None = None
    zone: Name | None = None
    profile: Code | None = None
    repeats: int | None = Field(None, ge=1, le=MAX_REPEATS, strict=True)
    # Can tighten the station's own setting, never loosen it.
    max_spread: Number | None = Field(None, gt=0)


class StepConfirmation(Model):
    id: Name


class Health(Model):
    status: Literal["ok"] = "ok"
    online: bool
    waiting: int
    refused: int


class SetAsideFile(Model):
    name: str
    reason: str


class Status(StationReport):
    name: str
    online: bool
    faults: list[Sentence]
    server_problem: Sentence | None
    time: datetime
    watches_folder: bool
    source_fault: Sentence | None
    busy: bool
    step: Step | None
    calibration: CalibrationState | None
    recent: list[dict[str, Any]]
    # Changes with the colours and plans in /choices.
    edition: str
    last_result: dict[str, Any] | None


class Colour(Model):
    code: str
    name: str
    # Screen colours from the gloss to the flop.
    swatch: list[str]


class Choices(Model):
    colours: list[Colour]
    # The zones of each model, in the order of measuring.
    plans: dict[str, list[str]]
