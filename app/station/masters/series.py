"""The repeats of one master panel. They stay at the station, so no caller can make them up."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import Field, ValidationError

from app.client import ServerRefused, ServerUnreachable
from app.core.errors import BadInput, Conflict, Unavailable
from app.core.schema import Code, Model, Sentence
from app.rules.likeness import part_key
from app.rules.schemas.proposals import LEAST_REPEATS, MOST_REPEATS, NewProposal
from app.scoring.averaging import average_readings, distances_from_mean
from app.scoring.reading import Reading
from app.station.errors import Busy, ReadingRefused
from app.station.repeats import mean_within
from app.station.scans import name_in
from app.station.station import Station
from formulas.phrases import Phrase, joined

# A new master has no limits to judge its repeats by. This is a usual one for paint, in AUDI2000.
_USUAL_LIMIT = 1.4


class SeriesPlan(Model):
    code: Code
    repeats: int = Field(5, ge=LEAST_REPEATS, le=MOST_REPEATS, strict=True)


class SeriesState(SeriesPlan):
    is_new: bool
    # Each repeat's largest AUDI2000 difference from the mean. The largest of them is the spread.
    distances: list[float]
    spread: float | None
    max_spread: float | None
    # No limit applies, and the spread is large: the operator is asked before it is sent.
    doubtful: bool
    faults: list[Sentence]
    warnings: list[str]


class MasterCode(Model):
    code: str
    # For a new code: the masters that differ from it only by case or blanks.
    similar: list[str]


def read_code(station: Station, text: str) -> MasterCode:
    """What an operator has scanned or typed as a master's code."""
    try:
        code = SeriesPlan(code=name_in(text)).code
    except ValidationError:
        raise BadInput(Phrase("A master's code cannot contain '/', or be only dots.")) from None
    station.uplink.refresh()
    masters = station.catalogue().masters
    similar = [each for each in masters if part_key(each) == part_key(code)]
    return MasterCode(code=code, similar=[] if code in masters else sorted(similar))


class MasterSeries:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._turn = threading.Lock()
        self._plan: SeriesPlan | None = None
        self._readings: list[Reading] = []

    def state(self) -> SeriesState | None:
        plan, readings = self._plan, self._readings
        return self._state(plan, readings) if plan else None

    def start(self, plan: SeriesPlan) -> None:
        self._station.required_bench()
        self._station.uplink.refresh()
        self._station.catalogue()
        with self._alone():
            self._plan, self._readings = plan, []

    def measure(self) -> None:
        with self._alone():
            if len(self._readings) >= self._started().repeats:
                raise Conflict(Phrase("All the repeats have been measured."))
            reading = self._station.take_reading(1)
            if reading.faults:
                raise Conflict(joined(reading.faults))
            # This refuses a reading that cannot be averaged with the others.
            average_readings([*self._readings, reading])
            self._readings = [*self._readings, reading]

    def drop_furthest(self) -> None:
        """So that a repeat on a speck of dust can be taken again."""
        with self._alone():
            if distances := self._state(self._started(), self._readings).distances:
                furthest = distances.index(max(distances))
                self._readings = self._readings[:furthest] + self._readings[furthest + 1 :]

    def send(self) -> int:
        """Return the proposal's id. The server stores the same repeats only once."""
        with self._alone():
            plan = self._started()
            if len(self._readings) < plan.repeats:
                raise Conflict(Phrase("Measure all the repeats first."))
            if faults := self._state(plan, self._readings).faults:
                raise Conflict(joined(faults))
            name = self._station.settings.name
            new = NewProposal(code=plan.code, readings=self._readings, station=name)
            try:
                stored = self._station.uplink.client.request("POST", "/master-proposals", new)
            except ServerUnreachable as error:
                words = Phrase("The server cannot be reached. The repeats are kept: send again.")
                raise Unavailable(words) from error
            except ServerRefused as error:
                raise ReadingRefused(str(error)) from error
            self._plan, self._readings = None, []
            return int(stored["id"])

    def abandon(self) -> None:
        with self._alone():
            self._plan, self._readings = None, []

    def _state(self, plan: SeriesPlan, readings: list[Reading]) -> SeriesState:
        master = self._station.catalogue().masters.get(plan.code)
        # As for an inspection: repeats further apart than the paint's limit cannot judge it.
        limit = self._station.settings.max_spread or (master.tolerance.average if master else None)
        mean = mean_within(readings, limit) if readings else None
        spread = mean.repeats.spread if mean and mean.repeats else None
        return SeriesState(
            **dict(plan),
            is_new=master is None,
            distances=distances_from_mean(mean, readings) if mean else [],
            spread=spread,
            max_spread=limit,
            doubtful=limit is None and (spread or 0) > _USUAL_LIMIT,
            faults=mean.faults if mean else [],
            warnings=mean.warnings if mean else [],
        )

    def _started(self) -> SeriesPlan:
        if self._plan is None:
            raise Conflict(Phrase("No master is being measured."))
        return self._plan

    @contextmanager
    def _alone(self) -> Iterator[None]:
        """A second press must not queue up a second reading."""
        if not self._turn.acquire(blocking=False):
            raise Busy(Phrase("Another reading is under way. Finish or cancel it, then try again."))
        try:
            yield
        finally:
            self._turn.release()
