"""The station's instrument, used by one caller at a time."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from app.core.errors import BadInput, PaintQCError
from app.scoring.from_instrument import reading_from
from app.scoring.reading import Reading
from app.station.errors import Busy, InstrumentFault
from app.station.stage import ConfirmedStage
from drivers import (
    DeviceError,
    Disconnected,
    Instrument,
    InstrumentError,
    InstrumentInfo,
    InstrumentTimeout,
)

_QUEUE_WAIT_S = 60
_LOOK_EVERY_S = 3
log = logging.getLogger(__name__)


class Bench:
    def __init__(self, instrument: Instrument, stage: ConfirmedStage) -> None:
        self._instrument = instrument
        self.stage = stage
        self._turn = threading.Lock()
        self.info: InstrumentInfo | None = None
        # Why the instrument cannot be reached. A refusal such as a tilt passes by itself.
        self.fault: str | None = None
        self.busy = False

    @contextmanager
    def reserved(self) -> Iterator[None]:
        if not self._turn.acquire(timeout=_QUEUE_WAIT_S):
            raise Busy("Another reading is under way. Finish or cancel it, then try again.")
        self.stage.begin()
        self.busy = True
        try:
            yield
        finally:
            self.busy = False
            self._turn.release()

    def read(self) -> Reading:
        with self._faults_noted():
            self.stage.raise_if_cancelled()
            measurement = self._instrument.measure()
            self.info = measurement.instrument
            try:
                return reading_from(measurement)
            except BadInput as error:
                raise InstrumentError(str(error), code="impossible-reading") from error

    def calibrate(self) -> DeviceError | None:
        """Return the instrument's complaint, if it had one."""
        with self._faults_noted():
            self.info = self._instrument.identify()
            try:
                self._instrument.calibrate()
            except DeviceError as error:
                return error
            return None

    def look_for_instrument(self, stop: threading.Event) -> None:
        """While it is missing, keep asking, so that the page shows when it is back."""
        while not stop.is_set():
            if (self.fault or not self.info) and self._turn.acquire(blocking=False):
                try:
                    with suppress(InstrumentFault), self._faults_noted(any_is_lasting=True):
                        self.info = self._instrument.identify()
                finally:
                    self._turn.release()
            stop.wait(_LOOK_EVERY_S)

    @contextmanager
    def _faults_noted(self, any_is_lasting: bool = False) -> Iterator[None]:
        try:
            yield
        except PaintQCError:
            raise
        except Exception as raised:  # A plug-in around a vendor's SDK can fail in any way.
            if isinstance(raised, InstrumentError):
                error = raised
            else:
                log.exception("The driver failed")
                error = InstrumentError(f"The driver failed: {raised!r}", code="driver-failed")
            lasting = any_is_lasting or isinstance(error, Disconnected | InstrumentTimeout)
            self.fault = str(error) if lasting else None
            raise InstrumentFault(error) from raised
        self.fault = None
