"""A stage worked by an operator or a PLC, who confirms each step over HTTP."""

import threading
from typing import Literal
from uuid import uuid4

from pydantic import Field

from app.core.errors import Conflict
from app.core.schema import Model
from drivers import CalibrationStep, InstrumentError
from drivers.stage import Target
from formulas.phrases import Phrase


class Step(Model):
    """A place in a booth; or, for the target `calibration`, a standard to stand on."""

    id: str
    target: Target | Literal["calibration"]
    angle: int
    calibration: CalibrationStep | None = Field(None, exclude_if=lambda step: step is None)


class ConfirmedStage:
    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._changed = threading.Condition()
        self.cancelled = False
        # The measurement that the instrument is busy with is not wanted either.
        self.discarded = False
        self.step: Step | None = None

    def begin(self) -> None:
        """Forget a cancellation that was meant for an earlier reading."""
        self.cancelled = self.discarded = False

    def position(self, target: Target, angle: int) -> None:
        self._await_confirmation(Step(id=uuid4().hex, target=target, angle=angle))

    def guide(self, step: CalibrationStep) -> None:
        """Whoever asks for a calibration has put the instrument on its white standard."""
        if not step.is_white_alone:
            wanted = Step(id=uuid4().hex, target="calibration", angle=0, calibration=step)
            self._await_confirmation(wanted)

    def _await_confirmation(self, step: Step) -> None:
        with self._changed:
            self.step = step
            answered = self._changed.wait_for(
                lambda: self.step is None or self.cancelled, self._timeout_s
            )
            self.step = None
        self.raise_if_cancelled()
        if not answered:
            raise InstrumentError(
                Phrase("Nobody confirmed the step within {seconds} s", seconds=self._timeout_s),
                code="step-timeout",
            )

    def confirm(self, step_id: str) -> None:
        """The id keeps a double press from confirming the next step as well."""
        with self._changed:
            if self.step is None or self.step.id != step_id:
                raise Conflict("That step is not the one that the station is waiting for.")
            self.step = None
            self._changed.notify_all()

    def cancel(self, discard: bool = False) -> None:
        with self._changed:
            self.cancelled = True
            self.discarded = self.discarded or discard
            self._changed.notify_all()

    def raise_if_cancelled(self) -> None:
        if self.cancelled:
            raise InstrumentError(Phrase("The reading was cancelled"), code="cancelled")
