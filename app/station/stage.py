"""A stage worked by an operator or a PLC, who confirms each step over HTTP."""

import threading
from uuid import uuid4

from app.core.errors import Conflict
from app.core.schema import Model
from drivers import InstrumentError
from drivers.stage import Target


class Step(Model):
    id: str
    target: Target
    angle: int


class ConfirmedStage:
    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._changed = threading.Condition()
        self._cancelled = False
        self.step: Step | None = None

    def begin(self) -> None:
        """Forget a cancellation that was meant for an earlier reading."""
        self._cancelled = False

    def position(self, target: Target, angle: int) -> None:
        with self._changed:
            self.step = Step(id=uuid4().hex, target=target, angle=angle)
            answered = self._changed.wait_for(
                lambda: self.step is None or self._cancelled, self._timeout_s
            )
            self.step = None
        self.raise_if_cancelled()
        if not answered:
            raise InstrumentError(
                f"Nobody confirmed the {target} at {angle}° within {self._timeout_s:g} s",
                code="step-timeout",
            )

    def confirm(self, step_id: str) -> None:
        """The id keeps a double press from confirming the next step as well."""
        with self._changed:
            if self.step is None or self.step.id != step_id:
                raise Conflict("That step is not the one that the station is waiting for.")
            self.step = None
            self._changed.notify_all()

    def cancel(self) -> None:
        with self._changed:
            self._cancelled = True
            self._changed.notify_all()

    def raise_if_cancelled(self) -> None:
        if self._cancelled:
            raise InstrumentError("The reading was cancelled", code="cancelled")
