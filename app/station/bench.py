"""The station's instrument, used by one caller at a time."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from app.core.errors import BadInput, Conflict, PaintQCError
from app.scoring.from_instrument import reading_from
from app.scoring.reading import Reading
from app.station.errors import Busy, InstrumentFault, words_of
from app.station.stage import ConfirmedStage
from drivers import (
    DeviceError,
    Disconnected,
    Instrument,
    InstrumentError,
    InstrumentInfo,
    InstrumentTimeout,
    Measurement,
)
from formulas.phrases import Phrase

_QUEUE_WAIT_S = 60
_LOOK_EVERY_S = 3
log = logging.getLogger(__name__)


class Bench:
    def __init__(self, instrument: Instrument, stage: ConfirmedStage) -> None:
        self._instrument = instrument
        self.stage = stage
        self._turn = threading.RLock()
        self._queue: set[object] = set()
        self._newest_wait_for_key = object()
        self._by_key: Measurement | None = None
        self.info: InstrumentInfo | None = None
        # Why the instrument cannot be reached. A refusal such as a tilt passes by itself.
        self.fault: str | None = None
        self.busy = False

    @contextmanager
    def reserved(self) -> Iterator[None]:
        with self._in_turn():
            self.busy = True
            try:
                yield
            finally:
                self.busy = False

    @contextmanager
    def key_pressed(self, keep_waiting: Callable[[], bool]) -> Iterator[bool]:
        """Whether it was. If so, the block's first `read` gives the reading that the key took.

        The wait does not make the bench busy: it gives way to any other caller.
        """
        if not keep_waiting():
            yield False
            return
        mine = self._newest_wait_for_key = object()
        with self._in_turn():
            with self._faults_noted():
                self._by_key = self._instrument.measure_on_key(
                    lambda: keep_waiting() and not (self._queue or self.stage.cancelled)
                )
            if self._by_key is None and self._newest_wait_for_key is not mine:
                raise Conflict(Phrase("Another screen has taken over the instrument's key."))
            try:
                yield self._by_key is not None
            finally:
                self._by_key = None

    def read(self) -> Reading:
        with self._faults_noted():
            self.stage.raise_if_cancelled()
            measurement, self._by_key = self._by_key, None
            measurement = measurement or self._instrument.measure()
            if self.stage.discarded:
                self.stage.raise_if_cancelled()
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
                self._instrument.calibrate_guided(self.stage.guide)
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
    def _in_turn(self) -> Iterator[None]:
        place = object()
        self._queue.add(place)
        is_mine = self._turn.acquire(timeout=_QUEUE_WAIT_S)
        self._queue.discard(place)
        if not is_mine:
            raise Busy(Phrase("Another reading is under way. Finish or cancel it, then try again."))
        self.stage.begin()
        try:
            yield
        finally:
            self._turn.release()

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
                error = InstrumentError(
                    Phrase("The driver failed: {why}", why=repr(raised)), code="driver-failed"
                )
            lasting = any_is_lasting or isinstance(error, Disconnected | InstrumentTimeout)
            self.fault = words_of(error) if lasting else None
            raise InstrumentFault(error) from raised
        self.fault = None
