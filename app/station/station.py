"""What a station does: measure, judge, spool, and say how it stands."""

from collections.abc import Sequence
from datetime import datetime
from typing import NoReturn
from uuid import uuid4

from app.client import ServerRefused
from app.core.errors import BadInput, Conflict, Unavailable
from app.core.version import SOFTWARE_VERSION
from app.rules.calibration import CalibrationBook, CalibrationState, CheckKind, NewCalibrationRecord
from app.rules.catalogue import Catalogue
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.orders import Order
from app.rules.schemas.stations import StationReport
from app.scoring.reading import InstrumentIdentity, Reading
from app.station.bench import Bench
from app.station.bodies import Bodies
from app.station.checks import check_draft, local_state
from app.station.clock import PlantClock
from app.station.errors import InstrumentFault, ReadingRefused
from app.station.fitness import with_lapses_of_their_time
from app.station.jobs import Job, job_for
from app.station.readings import draft_of, judged_if_possible, provisional_verdict, with_phrases
from app.station.repeats import mean_within, with_faults
from app.station.schemas import MeasureRequest, SetAsideFile
from app.station.settings import StationSettings
from app.station.spool import Draft, Json, Spool, State
from app.station.standing import BodyStanding
from app.station.uplink import Uplink
from formulas.phrases import Phrase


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
        self._bodies = Bodies(spool, clock, uplink)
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
            catalogue, job = self.prepare(request)
            readings = [bench.read() for _ in range(request.repeats or self.settings.repeats)]
            reading = mean_within(readings, self._max_spread(request, job))
            new = self._ready_to_send(job.with_reading(reading))
            result = self._record(catalogue, new, key or str(uuid4()))
            if new.part:
                result["body"] = self.body(new.part).model_dump()
            self.last_result = result
            return result

    def body(self, part: str, model: str | None = None) -> BodyStanding:
        return self._bodies.standing(part, self.catalogue(), model)

    def last_result_now(self) -> Json | None:
        """With its body as that stands now: it may have been held or released since."""
        result = self.last_result
        if result and "body" in result:
            return result | {"body": self.body(result["body"]["part"]).model_dump()}
        return result

    def orders_for(self, part: str) -> list[Order]:
        """Its own, or else the open ones that a scanner may have garbled into it."""
        order = self.uplink.order_of(part)
        orders = [order] if order else self.uplink.catalogue.orders_like(part)
        plans = self.uplink.catalogue.value.plans if self.uplink.catalogue.value else {}
        return [each.under(plans[each.model]) if each.model in plans else each for each in orders]

    def catalogue_for(
        self, part: str | None, zone: str | None = None, model: str | None = None
    ) -> tuple[Catalogue, str | None]:
        """The catalogue with that part's order alone, and the part as its order spells it.

        If `zone` has left the plan and the body is held for it, the plan has it again.
        """
        orders = self.orders_for(part) if part else []
        if len(orders) > 1:
            parts = [order.part for order in orders]
            raise BadInput.at("part", Phrase("It could be any of these: {parts}", parts=parts))
        own = {order.part: order for order in orders}
        catalogue, part = self.catalogue().model_copy(update={"orders": own}), next(iter(own), part)
        plan = catalogue.plans.get(model or (orders[0].model if orders else ""))
        if part and zone and plan and not plan.zone(plan.spelling_of(zone)):
            catalogue = self._bodies.with_dropped_zones(part, catalogue)
        return catalogue, part

    def prepare(self, request: MeasureRequest) -> tuple[Catalogue, Job]:
        """Find what is wrong before a reading is taken that has nowhere to go."""
        self.spool.check_room()
        self.uplink.refresh_rules()
        try:
            return self._job(request)
        except (BadInput, Unavailable):
            # The server may know what is missing, though it is slow or was polled a moment ago.
            self.uplink.refresh(insist=True)
        return self._job(request)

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
        book, now = self._book(), self.clock.now()
        marked = with_lapses_of_their_time(
            [new for _, new in inspections],
            lambda serial: local_state(book, self.spool, serial, now),
            self._calibration_at,
            now,
        )
        keys = (key for key, _ in inspections)
        drafts = [self._unattended_draft(key, new) for key, new in zip(keys, marked, strict=True)]
        self.uplink.stranded.match(list(zip(drafts, marked, strict=True)))
        self.uplink.post(drafts)
        if inspections:
            self._last_in_folder = inspections[-1][1].reading

    def report(self) -> StationReport:
        instrument, simulated = self._instrument()
        oldest = self.spool.oldest(State.WAITING)
        return StationReport(
            waiting=self.spool.count(State.WAITING),
            refused=self.spool.count(State.REFUSED),
            set_aside=len(self.set_aside),
            oldest_waiting_at=oldest[0].taken_at if oldest and self.clock.trusted else None,
            instrument=instrument,
            simulated=simulated,
            faults=[printable(fault) for fault in self.faults()],
            software_version=SOFTWARE_VERSION,
        )

    def faults(self) -> list[str]:
        faults = [self.bench.fault if self.bench else None, self.folder_fault]
        return [each for each in (*faults, self.spool.fault(), self.uplink.cache_fault) if each]

    def calibration(self, instrument: InstrumentIdentity | None) -> CalibrationState | None:
        book = self.uplink.book.value
        if book is None or instrument is None or instrument.serial is None:
            return None
        return local_state(book, self.spool, instrument.serial, self.clock.now())

    def catalogue(self) -> Catalogue:
        return self.uplink.catalogue.value or self.never_fetched()

    def required_bench(self) -> Bench:
        if self.bench is None:
            raise Conflict(
                Phrase("This station watches a folder: measure with the vendor's software.")
            )
        return self.bench

    def _job(self, request: MeasureRequest) -> tuple[Catalogue, Job]:
        """The reading is judged by this same catalogue, so that a newer one cannot refuse it."""
        self._book()
        catalogue, part = self.catalogue_for(request.part, request.zone, request.model)
        return catalogue, job_for(catalogue, request.model_copy(update={"part": part}))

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

    def _calibration_at(self, serial: str, at: datetime) -> CalibrationState | None:
        return self.uplink.ask(
            CalibrationState, "/calibration/state", serial=serial, at=at.isoformat()
        )

    def _unattended_draft(self, key: str, new: NewInspection) -> Draft:
        new = new.model_copy(update={"station": self.settings.name})
        catalogue = self.uplink.catalogue.value
        result = judged_if_possible(catalogue, new)
        if self.uplink.problem and catalogue and result:
            return draft_of(key, new, result, provisional_verdict(catalogue, new, result))
        return draft_of(key, new, result, None)

    def _record(self, catalogue: Catalogue, new: NewInspection, key: str) -> Json:
        result = catalogue.judge(new)
        own = provisional_verdict(catalogue, new, result)
        taken_at, reply = self.uplink.deliver(draft_of(key, new, result, own))
        _raise_if_refused(reply)
        if isinstance(reply, dict):
            if (reply["master_version"], reply["reasons"]) != (
                own["master_version"],
                result.reasons,
            ):
                # The master or the plan has changed since the last poll.
                self.uplink.refresh()
                result = judged_if_possible(self.catalogue(), new) or result
            # It is marked as stored only after this reply, so it may still be counted.
            waiting = self.spool.count(State.WAITING, but_for=key)
            reasons = with_phrases(reply["reasons"], result.reasons)
            return reply | {
                "reasons": reasons,
                "key": key,
                "provisional": False,
                "waiting": waiting,
            }
        return {
            **new.model_dump(mode="json"),
            **result.model_dump(mode="json"),
            "reasons": result.reasons,
            "zone": catalogue.terms_for(new).zone,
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
        return self.uplink.book.value or self.never_fetched()

    def never_fetched(self) -> NoReturn:
        raise Unavailable(
            Phrase(
                "This station has yet to fetch its masters and calibration rules from the server. "
                "{why}",
                why=self.uplink.problem or self.uplink.cache_fault or "",
            )
        )


def _raise_if_refused(reply: object) -> None:
    if isinstance(reply, ServerRefused):
        raise ReadingRefused(
            Phrase("The server refused it, so it is kept at the station: {why}", why=reply)
        )


def printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text[:2000]).strip()
