"""A station whose readings arrive as files."""

import logging
import threading
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from urllib.parse import quote
from zoneinfo import ZoneInfo

from app.core.errors import PaintQCError, Unavailable
from app.files.differences import MasterHistory
from app.files.folder import Remains, WatchedFolder
from app.files.salvage import BrokenReading
from app.rules.roll_up import MAX_ATTEMPTS
from app.rules.schemas.fields import PlantField, Purpose
from app.rules.schemas.inspections import NewInspection, Timing
from app.rules.schemas.masters import Master
from app.rules.schemas.stations import UnsentReading
from app.station.errors import words_of
from app.station.readings import as_sent, judged_if_possible
from app.station.schemas import SetAsideFile
from app.station.station import Station, printable
from app.station.stranded import Unread

_LOOK_EVERY_S = 0.5
log = logging.getLogger(__name__)


def watch_folder(folder: WatchedFolder, station: Station, stop: threading.Event) -> None:
    """A file stays where it is until its readings are in the spool."""
    while not stop.wait(_LOOK_EVERY_S):
        try:
            _list_set_aside(folder, station)
            zone, fields = _plant_zone(folder, station), partial(_plant_fields, folder, station)
            for arrival in folder.poll(zone, partial(_master, station), fields):
                station.take_in(arrival.inspections)
                arrival.done()
                if stop.is_set():
                    return
            # A file that was moved back is gone from there, and has yet to be read.
            if folder.is_empty:
                station.uplink.stranded.keep_files({each.name for each in station.set_aside})
        except Exception as error:  # A share or a disk may come back; the files wait meanwhile.
            if words_of(error) != station.folder_fault:
                log.warning("%s", error, exc_info=not isinstance(error, PaintQCError | OSError))
            station.folder_fault = words_of(error)
        else:
            station.folder_fault = None


def note_remains(station: Station, remains: Remains) -> None:
    """Have the bodies held whose readings a file takes with it as it is set aside."""
    station.uplink.refresh()
    now, catalogue = station.clock.now(), station.uplink.catalogue.value

    def unread(
        key: str, row: NewInspection | BrokenReading, at: datetime | None, verdict: str | None
    ) -> Unread:
        # Only a reading that is known to be later answers it, so in doubt its time is the latest.
        exact = isinstance(row, NewInspection) and row.timing is Timing.STATED
        about = {"key": key, "part": row.part, "zone": row.zone, "refused": True}
        about_reading = {"verdict": verdict, "measured_at": min(at, now) if at and exact else now}
        return Unread(UnsentReading.model_validate(about | about_reading), at)

    found = []
    for key, new in remains.whole:
        if not station.spool.find(key):
            result = judged_if_possible(catalogue, new)
            verdict = result.verdict if result and result.verdict != "pass" else None
            at = None if new.timing is Timing.NONE else new.measured_at
            found.append(unread(key, new, at, verdict))
    for row in _not_taken_before(station, remains):
        found.append(unread(row.key, row, row.measured_at, None))
    station.uplink.stranded.add_file(printable(remains.name), found, now)
    station.uplink.report_soon()


def _not_taken_before(station: Station, remains: Remains) -> Iterator[BrokenReading]:
    """A fault of the whole file also breaks the old rows that a growing export repeats.

    Each reading in the spool then accounts for one row of its zone and time.
    """
    accounted = set()
    for row in remains.broken:
        may_be_old = row.measured_at and not remains.whole
        entries = station.spool.of_part(row.part, MAX_ATTEMPTS) if may_be_old else []
        for entry in entries:
            new = as_sent(entry, station.spool.body(entry.key))
            same = (new.zone, new.measured_at) == (row.zone, row.measured_at)
            if same and entry.key not in accounted:
                accounted.add(entry.key)
                break
        else:
            yield row


def _list_set_aside(folder: WatchedFolder, station: Station) -> None:
    station.set_aside = [
        SetAsideFile(name=printable(each.path.name), reason=each.reason)
        for each in folder.set_aside()
    ]


def _master(station: Station, code: str) -> MasterHistory | None:
    """The server may have a newer one, from which the differences are then meant."""
    station.uplink.refresh(insist=code not in station.catalogue().masters)
    latest = station.catalogue().masters.get(code)
    return MasterHistory(latest, partial(_earlier_version, station, code)) if latest else None


def _earlier_version(station: Station, code: str, version: int) -> Master:
    """Only the server has it, so the file waits while that is away."""
    path = f"/masters/{quote(code, safe='')}/versions/{version}"
    if master := station.uplink.ask(Master, path):
        return master
    raise Unavailable(station.uplink.problem or path)


def _plant_fields(folder: WatchedFolder, station: Station) -> list[PlantField]:
    """Suppliers' files wait until these are known, or their lots would merge."""
    station.uplink.refresh()
    plant = station.uplink.catalogue.plant
    if folder.purpose is Purpose.INCOMING:
        plant = plant or station.never_fetched()
    return plant.fields if plant else []


def _plant_zone(folder: WatchedFolder, station: Station) -> ZoneInfo | None:
    """Files wait until it is known: read in the wrong zone, an older pass could beat a fail."""
    if folder.knows_zone:
        return None
    plant = station.uplink.catalogue.plant or station.never_fetched()
    return ZoneInfo(plant.time_zone)
