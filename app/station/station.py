"""What a station does: measure, judge, spool, and say how it stands."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn
from uuid import uuid4

from app.client import ServerRefused
from app.core.errors import BadInput, Conflict, Unavailable
from app.core.version import SOFTWARE_VERSION
from app.rules.calibration import CalibrationBook, CalibrationState, CheckKind, NewCalibrationRecord
from app.rules.catalogue import Catalogue
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.stations import StationReport
from app.scoring.reading import InstrumentIdentity, Reading
from app.scoring.result import Result
from app.station.bench import Bench
from app.station.checks import check_draft, local_state
from app.station.clock import PlantClock
from app.station.errors import InstrumentFault, ReadingRefused
from app.station.jobs import Job, job_for
from app.station.languages.catalogues import load_languages
from app.station.repeats import mean_within, with_faults
from app.station.schemas import MeasureRequest, SetAsideFile
from app.station.settings import StationSettings
from app.station.spool import Draft, Json, Kind, Spool, State
from app.station.uplink import Uplink


class Station:
    """Without a bench, its readings come from a watched folder."""

    def __init__(
        self,
        settings: StationSettings,
        spool: Spool,
        clock: PlantClock,
        uplink: Uplink,
        bench: Bench | None,
    ) -> None:
        self.settings, self.spool, self.clock = settings, spool, clock
        self.uplink, self.bench = uplink, bench
        self.languages = load_languages(settings.languages)
        if settings.language and settings.language not in self.languages:
            raise BadInput.at("language", f"must be one of {', '.join(self.languages)}")
        self.last_result: Json | None = None
        self.folder_fault: str | None = None
        self.set_aside: list[SetAsideFile] = []
        self._last_in_folder: Reading | None = None

    def measure(self, request: MeasureRequest, key: str | None = None) -> Json:
        """Answer only once the reading is on the disk, under `key` if one is given."""
        bench = self.required_bench()
        with bench.reserved():
            if key and self.spool.find(key):
                raise Conflict(f"A reading has been taken under the key {key} already.")
            catalogue, job = self._prepare(request)
            readings = [bench.read() for _ in range(request.repeats or self.settings.repeats)]
            reading = mean_within(readings, self._max_spread(request, job))
            new = self._ready_to_send(job.with_reading(reading))
            self.last_result = self._record(catalogue, new, key or str(uuid4()))
            return self.last_result

    def take_reading(self, repeats: int | None = None) -> Reading:
        """Neither judged nor kept. Its `faults` say if repeats disagree or a check is due."""
        bench = self.required_bench()
        with bench.reserved():
            self.uplink.refresh()
            self._book()
            readings = [bench.read() for _ in range(repeats or self.settings.repeats)]
            return self._with_lapses(mean_within(readings, self.settings.max_spread))

    def check(self, kind: CheckKind) -> CalibrationState:
        """Calibrate on the white standard, or measure the check tile, and record it."""
        bench = self.required_bench()
        with bench.reserved():
            self.uplink.refresh()
            self.spool.check_room()
            book, reading, complaint = self._book(), None, None
            if kind == "white":
                complaint = bench.calibrate()
            else:
                reading = mean_within([bench.read() for _ in range(self.settings.repeats)], None)
            new = NewCalibrationRecord(
                serial=bench.info.serial if bench.info else "",
                kind=kind,
                reading=reading,
                fault=complaint.cause if complaint else None,
                station=self.settings.name,
            )
            draft = check_draft(book, self.spool, new, self.clock.now())
            _, reply = self.uplink.deliver(draft)
        if complaint:
            raise InstrumentFault(complaint)
        _raise_if_refused(reply)
        return local_state(book, self.spool, new.serial, self.clock.now())

    def take_in(self, inspections: Sequence[tuple[str, NewInspection]]) -> None:
        """Spool readings that were taken elsewhere, each under its own key. All or none."""
        self.uplink.refresh()
        self.uplink.post([self._unattended_draft(key, new) for key, new in inspections])
        if inspections:
            self._last_in_folder = inspections[-1][1].reading

    def report(self) -> StationReport:
        instrument, simulated = self._instrument()
        oldest = self.spool.oldest(State.WAITING)
        faults = [self.bench and self.bench.fault, self.folder_fault]
        faults += [self.spool.fault(), self.uplink.cache_fault]
        return StationReport(
            waiting=self.spool.count(State.WAITING),
            refused=self.spool.count(State.REFUSED),
            set_aside=len(self.set_aside),
            oldest_waiting_at=oldest[0].taken_at if oldest and self.clock.trusted else None,
            instrument=instrument,
            simulated=simulated,
            faults=[printable(fault) for fault in faults if fault],
            software_version=SOFTWARE_VERSION,
        )

    def calibration(self, instrument: InstrumentIdentity | None) -> CalibrationState | None:
        book = self.uplink.book.value
        if book is None or instrument is None or instrument.serial is None:
            return None
        return local_state(book, self.spool, instrument.serial, self.clock.now())

    def catalogue(self) -> Catalogue:
        return self.uplink.catalogue.value or self._never_fetched()

    def required_bench(self) -> Bench:
        if self.bench is None:
            raise Conflict("This station watches a folder: measure with the vendor's software.")
        return self.bench

    def _prepare(self, request: MeasureRequest) -> tuple[Catalogue, Job]:
        """Find what is wrong before a reading is taken that has nowhere to go."""
        self.spool.check_room()
        self.uplink.refresh()
        try:
            return self._job_from_cache(request)
        except (BadInput, Unavailable):
            # A slow server was not asked, and may know what is missing.
            self.uplink.refresh(insist=True)
        return self._job_from_cache(request)

    def _job_from_cache(self, request: MeasureRequest) -> tuple[Catalogue, Job]:
        """The reading is judged by this same catalogue, so that a newer one cannot refuse it."""
        self._book()
        catalogue = self.catalogue()
        return catalogue, job_for(catalogue, request)

    def _max_spread(self, request: MeasureRequest, job: Job) -> float:
        """Unless one is set: repeats further apart than the paint's limit cannot judge it."""
        given = [limit for limit in (request.max_spread, self.settings.max_spread) if limit]
        return min(given, default=job.tolerance.average)

    def _ready_to_send(self, new: NewInspection) -> NewInspection:
        self._book()
        reading = self._with_lapses(new.reading)
        return new.model_copy(update={"reading": reading, "station": self.settings.name})

    def _with_lapses(self, reading: Reading) -> Reading:
        state = self.calibration(reading.instrument)
        return with_faults(reading, state.problems if state else ())

    def _unattended_draft(self, key: str, new: NewInspection) -> Draft:
        new = self._ready_to_send(new)
        if self.uplink.problem and (catalogue := self.uplink.catalogue.value):
            # What the cache cannot judge, the server still may.
            with suppress(BadInput):
                return _draft(key, new, _provisional(catalogue, new, catalogue.judge(new)))
        return _draft(key, new, None)

    def _record(self, catalogue: Catalogue, new: NewInspection, key: str) -> Json:
        result = catalogue.judge(new)
        own = _provisional(catalogue, new, result)
        taken_at, reply = self.uplink.deliver(_draft(key, new, own))
        _raise_if_refused(reply)
        if isinstance(reply, dict):
            # It is marked as stored only after this reply, so it may still be counted.
            waiting = self.spool.count(State.WAITING, but_for=key)
            return reply | {"key": key, "provisional": False, "waiting": waiting}
        return {
            **new.model_dump(mode="json"),
            **result.model_dump(mode="json"),
            "id": None,
            "master_version": own["master_version"],
            "station": self.uplink.name,
            "measured_at": taken_at.isoformat(),
            "provisional_verdict": own,
            "key": key,
            "provisional": True,
            "waiting": self.spool.count(State.WAITING),
        }

    def _instrument(self) -> tuple[InstrumentIdentity | None, bool]:
        if self.bench and (info := self.bench.info):
            model, serial = (printable(text)[:120] or None for text in (info.model, info.serial))
            return InstrumentIdentity(model=model, serial=serial), info.simulated
        reading = self._last_in_folder
        return (reading.instrument, reading.simulated) if reading else (None, False)

    def _book(self) -> CalibrationBook:
        """Without the rules of calibration, a reading that breaks them could pass."""
        return self.uplink.book.value or self._never_fetched()

    def _never_fetched(self) -> NoReturn:
        raise Unavailable(
            "This station has yet to fetch its masters and calibration rules from the server. "
            f"{self.uplink.problem or self.uplink.cache_fault or ''}"
        )


def _provisional(catalogue: Catalogue, new: NewInspection, result: Result) -> Json:
    return {"verdict": result.verdict, "master_version": catalogue.masters[new.master].version}


def _draft(key: str, new: NewInspection, provisional: Json | None) -> Draft:
    summary = new.model_dump(include={"master", "batch", "part", "zone"})
    if provisional:
        summary["provisional_verdict"] = provisional
    return Draft(key, Kind.INSPECTION, new.model_dump(mode="json", exclude_defaults=True), summary)


def _raise_if_refused(reply: object) -> None:
    if isinstance(reply, ServerRefused):
        raise ReadingRefused(f"The server refused it, so it is kept at the station: {reply}")


def printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text[:2000]).strip()
