"""A station whose readings arrive as files."""

import logging
import threading
from functools import partial
from urllib.parse import quote
from zoneinfo import ZoneInfo

from app.core.errors import PaintQCError, Unavailable
from app.files.differences import MasterHistory
from app.files.folder import WatchedFolder
from app.rules.schemas.masters import Master
from app.station.errors import words_of
from app.station.schemas import SetAsideFile
from app.station.station import Station, printable

_LOOK_EVERY_S = 0.5
log = logging.getLogger(__name__)


def watch_folder(folder: WatchedFolder, station: Station, stop: threading.Event) -> None:
    """A file stays where it is until its readings are in the spool."""
    while not stop.wait(_LOOK_EVERY_S):
        try:
            station.set_aside = [
                SetAsideFile(name=printable(each.path.name), reason=each.reason)
                for each in folder.set_aside()
            ]
            for arrival in folder.poll(_plant_zone(folder, station), partial(_master, station)):
                station.take_in(arrival.inspections)
                arrival.done()
                if stop.is_set():
                    return
        except Exception as error:  # A share or a disk may come back; the files wait meanwhile.
            if words_of(error) != station.folder_fault:
                log.warning("%s", error, exc_info=not isinstance(error, PaintQCError | OSError))
            station.folder_fault = words_of(error)
        else:
            station.folder_fault = None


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


def _plant_zone(folder: WatchedFolder, station: Station) -> ZoneInfo | None:
    """Files wait until it is known: read in the wrong zone, an older pass could beat a fail."""
    if folder.knows_zone:
        return None
    plant = station.uplink.catalogue.plant or station.never_fetched()
    return ZoneInfo(plant.time_zone)
