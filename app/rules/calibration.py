"""The rules of calibration, without I/O. The server and an offline station both apply them."""

from datetime import datetime, timedelta
from enum import StrEnum
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import ConfigDict, Field, model_validator

import formulas
from app.core.schema import Model, Name, Number, Sentence, Text, Time
from app.scoring.examples import MASTER_READING
from app.scoring.reading import Reading
from app.scoring.score import apart
from formulas.phrases import Phrase

EVERY_INSTRUMENT = "*"
EXAMPLE_SERIAL = "EXAMPLE-0001"
_CLOCK_SLACK = timedelta(minutes=5)

CheckKind = Literal["white", "tile"]
Hours = Annotated[Number, Field(gt=0, le=100_000)]

_NAMES = {"white": Phrase("white calibration"), "tile": Phrase("tile check")}
_REMEDIES = {
    "white": Phrase("Calibrate on the white standard"),
    "tile": Phrase("Measure the check tile"),
}
_REMEDIES_AFTER_FAILURE = {
    "white": Phrase("Clean the white standard and calibrate again"),
    "tile": Phrase(
        "Clean the tile and measure it again. If it still fails, calibrate on the white standard, "
        "then measure the tile once more"
    ),
}


class CalibrationStatus(StrEnum):
    """From best to worst."""

    NOT_SET = "not-set"
    OK = "ok"
    OVERDUE = "overdue"
    FAILED = "failed"


class NewCalibrationPolicy(Model):
    """What is left out is not required. A policy with nothing in it exempts the instrument."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"serial": EXAMPLE_SERIAL, "tile_interval_h": 24, "tile_limit": 0.5}]
        }
    )

    serial: Name = Field(description="`*` covers every instrument without a policy of its own.")
    white_interval_h: Hours | None = None
    tile_interval_h: Hours | None = None
    tile_limit: Annotated[Number, Field(gt=0, le=100)] | None = Field(
        None, description="The largest ΔE*ab from the tile's reference, at any angle."
    )
    comment: Text = ""

    @model_validator(mode="after")
    def _tile_check_can_fail(self) -> Self:
        if self.tile_interval_h and not self.tile_limit:
            raise ValueError("a tile interval needs a tile limit, or any reading would pass")
        return self


class CalibrationPolicy(NewCalibrationPolicy):
    id: int
    created_at: datetime
    created_by: str


class NewCalibrationRecord(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"serial": EXAMPLE_SERIAL, "kind": "tile", "reading": MASTER_READING}]
        }
    )

    serial: Name
    kind: CheckKind
    reading: Reading | None = Field(None, description="Of the tile. A white has none.")
    fault: Text | None = Field(None, description="Why it failed, if it did.")
    station: Name | None = Field(None, description="A station's token always gives its own name.")
    performed_at: Time | None = Field(None, description="Default: now.")

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if (self.kind == "tile") != (self.reading is not None):
            raise ValueError("a tile check needs a reading, and a white calibration takes none")
        if self.serial == EVERY_INSTRUMENT:
            raise ValueError("a record belongs to one instrument: give its serial")
        return self


class CheckOutcome(Model):
    performed_at: datetime
    difference: float | None = Field(None, description="A tile's largest ΔE*ab from its reference.")
    fault: str | None = None


class InstrumentChecks(Model):
    """An instrument's latest checks, and the reading that its tile is held to."""

    white: CheckOutcome | None = None
    tile: CheckOutcome | None = None
    reference: Reading | None = None
    voided: list[int] = Field(
        [], exclude_if=lambda ids: not ids, description="The ids of its voided records, if any."
    )


class CheckState(Model):
    kind: CheckKind
    status: CalibrationStatus
    last: CheckOutcome | None
    due_at: datetime | None = None
    problem: Sentence | None = Field(None, description="What is wrong, and the remedy.")


class CalibrationState(Model):
    serial: str
    status: CalibrationStatus = Field(description="The worse of the two checks.")
    white: CheckState
    tile: CheckState
    policy: CalibrationPolicy | None

    @property
    def problems(self) -> list[str]:
        return [check.problem for check in (self.white, self.tile) if check.problem]


class CalibrationBook(Model):
    """Every policy in force and every instrument's latest checks, by serial."""

    policies: dict[str, CalibrationPolicy] = Field({})
    instruments: dict[str, InstrumentChecks] = Field({})

    def policy_for(self, serial: str) -> CalibrationPolicy | None:
        return self.policies.get(serial) or self.policies.get(EVERY_INSTRUMENT)


def outcome_of(new: NewCalibrationRecord, reference: Reading | None, at: datetime) -> CheckOutcome:
    """Without a reference a sound tile reading has no difference: it becomes the reference."""
    fault = new.fault or (new.reading and "; ".join(new.reading.faults)) or None
    difference = None
    if new.reading and not fault:
        try:
            difference = _largest_difference(reference or new.reading, new.reading)
        except formulas.ColourError as error:
            fault = str(error)
    return CheckOutcome(performed_at=at, difference=difference if reference else None, fault=fault)


def _largest_difference(reference: Reading, tile: Reading) -> float:
    if (tile.instrument_class, tile.angles) != (reference.instrument_class, reference.angles):
        raise formulas.ColourError("its angles or instrument class are not the reference's")
    conditions = (reference.illuminant or "D65", reference.observer or 10)
    differences = tile.to_lab(*conditions) - reference.to_lab(*conditions)
    return float(np.linalg.norm(differences, axis=-1).max())


def assess(
    serial: str, policy: CalibrationPolicy | None, checks: InstrumentChecks, at: datetime
) -> CalibrationState:
    white = _assess_check("white", policy, checks.white, at)
    tile = _assess_check("tile", policy, checks.tile, at)
    worst = max(white.status, tile.status, key=list(CalibrationStatus).index)
    return CalibrationState(serial=serial, status=worst, white=white, tile=tile, policy=policy)


def check_status(
    kind: CheckKind, policy: NewCalibrationPolicy | None, last: CheckOutcome | None, at: datetime
) -> CalibrationStatus:
    interval_h, limit = _required(kind, policy)
    if interval_h is None and limit is None:
        return CalibrationStatus.NOT_SET
    if last and _failure(last, limit):
        return CalibrationStatus.FAILED
    if interval_h and _lapse(last, interval_h, at):
        return CalibrationStatus.OVERDUE
    return CalibrationStatus.OK


def _required(
    kind: CheckKind, policy: NewCalibrationPolicy | None
) -> tuple[float | None, float | None]:
    """The interval and the limit."""
    if policy is None:
        return None, None
    if kind == "white":
        return policy.white_interval_h, None
    return policy.tile_interval_h, policy.tile_limit


def _assess_check(
    kind: CheckKind, policy: CalibrationPolicy | None, last: CheckOutcome | None, at: datetime
) -> CheckState:
    interval_h, limit = _required(kind, policy)
    due_at = last.performed_at + timedelta(hours=interval_h) if last and interval_h else None
    status, problem = check_status(kind, policy, last, at), None
    if last and status is CalibrationStatus.FAILED:
        failure, due_at = _failure(last, limit), None
        problem = Phrase(
            "The {check} failed: {why}. {remedy}",
            check=_NAMES[kind],
            why=failure,
            remedy=_REMEDIES_AFTER_FAILURE[kind],
        )
    elif interval_h and status is CalibrationStatus.OVERDUE:
        lapse = _lapse(last, interval_h, at)
        problem = Phrase(
            "The {check} is overdue: {why}. {remedy}",
            check=_NAMES[kind],
            why=lapse,
            remedy=_REMEDIES[kind],
        )
    return CheckState(kind=kind, status=status, last=last, due_at=due_at, problem=problem)


def _failure(last: CheckOutcome, limit: float | None) -> str | None:
    if last.fault:
        return last.fault[:500].rstrip(".")
    if limit and last.difference is not None and last.difference > limit:
        return Phrase("ΔE*ab {value} is over {limit}", **apart(last.difference, limit))
    return None


def _lapse(last: CheckOutcome | None, interval_h: float, at: datetime) -> str | None:
    if last is None:
        return Phrase("none is on record for this instrument")
    # A clock that was set back must not stretch the interval.
    if last.performed_at > at + _CLOCK_SLACK:
        return Phrase("the last one is dated in the future, so check the clock")
    if at - last.performed_at > timedelta(hours=interval_h):
        return Phrase("one is needed every {hours} h", hours=interval_h)
    return None
