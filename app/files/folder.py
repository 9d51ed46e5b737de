"""A folder into which a vendor's software exports. Files are moved aside, and never deleted."""

import logging
import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import count
from pathlib import Path
from zoneinfo import ZoneInfo

from app.core.errors import BadInput, PaintQCError, TooLarge, Unavailable
from app.core.settings import Settings
from app.files.differences import FindStored, among_stored
from app.files.folder_address import parse_address, with_folder_advice
from app.files.folder_keys import Keyring
from app.files.isolation import ReadingStopped, isolated
from app.files.labelling import Labels, as_inspection, batches_among
from app.files.recording import in_recording_order, recording_warnings
from app.files.salvage import BrokenReading, salvage
from app.files.samples import file_bytes, read_bytes
from app.rules.schemas.fields import PlantField, Purpose
from app.rules.schemas.inspections import NewInspection

DONE, SET_ASIDE, _NOTES = "done", "set-aside", ".paintqc"
REASON_SUFFIX = ".reason.txt"
# A file that looks cut short may belong to a writer that has only paused.
_PATIENCE = 5
_TEMPORARY_PREFIXES = (".", "~")
_TEMPORARY_SUFFIXES = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".lock")
_SYSTEM_FILES = ("thumbs.db", "desktop.ini")

_FindFields = Callable[[], Sequence[PlantField]]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Stamp:
    size: int
    modified_ns: int

    @classmethod
    def of(cls, path: Path) -> "_Stamp | None":
        try:
            status = path.stat()
        except FileNotFoundError:
            return None
        return cls(status.st_size, status.st_mtime_ns)

    @property
    def time(self) -> datetime:
        return datetime.fromtimestamp(max(self.modified_ns, 0) // 10**6 / 1000, UTC)


@dataclass(frozen=True)
class SetAside:
    path: Path
    reason: str
    at: datetime


@dataclass(frozen=True)
class Remains:
    """The readings of parts in a file that is being set aside, as far as they can be made out."""

    # The file's name in the folder for those.
    name: str
    # With the keys that they will have once the file is mended, if they are not changed.
    whole: list[tuple[str, NewInspection]]
    broken: list[BrokenReading]


@dataclass(frozen=True)
class Arrival:
    """A fully written file. It arrives again, with the same keys, until it is done or rejected."""

    path: Path
    inspections: list[tuple[str, NewInspection]]
    warnings: list[str]
    _stamp: _Stamp
    _keyring: Keyring
    _on_done: Callable[["Arrival"], None]

    def done(self) -> None:
        """Call once the inspections are durably kept. A file that has grown since stays."""
        self._on_done(self)

    def reject(self, reason: str) -> None:
        _set_aside(self.path, self._stamp, reason)


class WatchedFolder:
    """One station watches one folder. Raises BadInput for a faulty address."""

    def __init__(
        self, address: str, before_setting_aside: Callable[[Remains], None] | None = None
    ) -> None:
        """A file stays where it is for as long as `before_setting_aside` raises."""
        self._before_setting_aside = before_setting_aside
        self._address = parse_address(address)
        self.path, self.purpose = self._address.path, self._address.filing.purpose
        if not self.path.is_dir():
            raise BadInput(f"The folder {self.path} does not exist.")
        settings = Settings()
        self._zone = settings.time_zone
        # Whether it is told in which zone the files' local times are.
        self.knows_zone = "time_zone" in settings.model_fields_set
        # Timed by our own clock: a file server's may be wrong, and a copy keeps its old date.
        self._unchanged_since: dict[tuple[Path, _Stamp], float] = {}
        # Taken, but not yet moved: Windows refuses while anyone has the file open.
        self._unmoved: dict[tuple[Path, _Stamp], Arrival] = {}
        # Why a file is to be set aside. While it cannot be moved, it is not read again.
        self._refused: dict[tuple[Path, _Stamp], Exception] = {}
        self._logged: set[tuple[Path, _Stamp]] = set()

    def poll(
        self,
        time_zone: ZoneInfo | None = None,
        find_master: FindStored | None = None,
        find_fields: _FindFields = tuple,
    ) -> Iterator[Arrival]:
        """Files that have stopped changing, oldest first. Raises Unavailable without the folder.

        `time_zone` is the plant's, for a PC on which PAINTQC_TIME_ZONE is not set. Files of
        differences need `find_master`, and wait if that raises Unavailable. `find_fields` gives
        the plant's own, for columns to fill.
        """
        if time_zone and not self.knows_zone:
            self._zone = time_zone
        for taken in list(self._unmoved.values()):
            self._move_to_done(taken)
        now = time.monotonic()
        self._unchanged_since = {
            found: self._unchanged_since.get(found, now) for found in self._candidates()
        }
        self._logged &= self._unchanged_since.keys()
        self._refused = {f: why for f, why in self._refused.items() if f in self._unchanged_since}
        for (path, stamp), since in self._unchanged_since.items():
            if now - since < self._address.settle_s or (path, stamp) in self._unmoved:
                continue
            try:
                patient = now - since < _PATIENCE * self._address.settle_s
                arrival = self._take(path, stamp, patient, find_master, find_fields)
            except OSError as error:
                # Windows keeps a file locked while it is written, and a share may drop out.
                if (path, stamp) not in self._logged:
                    _log.warning("%s cannot be taken yet: %s", path, error)
                self._logged.add((path, stamp))
                continue
            if arrival:
                yield arrival

    @property
    def is_empty(self) -> bool:
        """The last poll found no file that is yet to be taken."""
        return not self._unchanged_since

    def set_aside(self) -> list[SetAside]:
        """The files that could not be used, latest first. Move one back to try it again."""
        found = []
        for note in (self.path / SET_ASIDE).glob(f"*{REASON_SUFFIX}"):
            path = note.with_name(note.name.removesuffix(REASON_SUFFIX))
            if path.exists():
                at = datetime.fromtimestamp(note.stat().st_mtime, UTC)
                found.append(SetAside(path, note.read_text("utf-8", "replace").strip(), at))
        return sorted(found, key=lambda entry: entry.at, reverse=True)

    def _move_to_done(self, arrival: Arrival) -> None:
        path, stamp = found = arrival.path, arrival._stamp
        try:
            if _Stamp.of(path) == stamp:
                day = datetime.now(self._zone).date().isoformat()
                path.rename(_free_name(self.path / DONE / day, path))
                arrival._keyring.file_is_done()
        except OSError as error:
            if found not in self._unmoved:
                _log.warning("%s was taken, but cannot be moved yet: %s", path, error)
            self._unmoved[found] = arrival
        else:
            self._unmoved.pop(found, None)

    def _candidates(self) -> list[tuple[Path, _Stamp]]:
        try:
            paths = [path for path in self.path.iterdir() if self._is_wanted(path)]
            stamped = [(path, stamp) for path in paths if (stamp := _Stamp.of(path))]
        except OSError as error:
            raise Unavailable(f"The folder {self.path} cannot be read: {error}") from None
        return sorted(stamped, key=lambda found: (found[1].modified_ns, found[0]))

    def _is_wanted(self, path: Path) -> bool:
        name = path.name.lower()
        temporary = name.startswith(_TEMPORARY_PREFIXES) or name.endswith(_TEMPORARY_SUFFIXES)
        ignored = temporary or name in _SYSTEM_FILES or name.endswith(REASON_SUFFIX)
        return not ignored and self._address.wants(name) and path.is_file()

    def _take(
        self,
        path: Path,
        stamp: _Stamp,
        patient: bool,
        find_master: FindStored | None,
        find_fields: _FindFields,
    ) -> Arrival | None:
        if (path, stamp) in self._refused:
            if not patient:
                self._refuse(path, stamp, find_master)
            return None
        fields = find_fields()
        try:
            data = file_bytes(path)
            labels, filing = self._address.labels_for(path), self._address.filing
            masters = among_stored(find_master, labels.master) if find_master else None
            how = self._address.options, self._zone, masters, fields
            file = isolated(path.name, read_bytes, data, path.name, *how)
            readings = [(s, as_inspection(s, labels, filing)) for s in batches_among(file.samples)]
        except (OSError, Unavailable):
            raise
        except Exception as error:
            # Whatever one file does to the reader, the files behind it must still be taken.
            # A master that is lacking may yet come, but a heavy file is not read twice.
            if not patient or isinstance(error, TooLarge):
                self._refused[path, stamp] = error.with_traceback(None)
            if not patient:
                if not isinstance(error, PaintQCError):
                    _log.exception("%s could not be read", path)
                self._refuse(path, stamp, find_master)
            return None
        cut_short = file.format in ("csv", "qtx", "mif") and not data.rstrip(b"\0").endswith(
            (b"\n", b"\r")
        )
        if (cut_short and patient) or _Stamp.of(path) != stamp:
            return None
        keyring = Keyring(self.path / _NOTES, path.name)
        warnings = file.warnings + recording_warnings(readings)
        for warning in warnings:
            _log.warning("%s: %s", path, warning)
        keyed = keyring.keyed([new for _, new in readings], stamp.time)
        keyed = in_recording_order(keyed, lambda pair: pair[1])
        return Arrival(path, keyed, warnings, stamp, keyring, self._move_to_done)

    def _refuse(self, path: Path, stamp: _Stamp, find_master: FindStored | None) -> None:
        error = self._refused[path, stamp]
        note = partial(self._note_remains, path, stamp, find_master)
        _set_aside(path, stamp, with_folder_advice(str(error) or repr(error)), note)
        del self._refused[path, stamp]

    def _note_remains(
        self, path: Path, stamp: _Stamp, find_master: FindStored | None, name: str
    ) -> None:
        # Only production readings make bodies, so no others can hold one.
        if self._before_setting_aside is None or self.purpose is not Purpose.PRODUCTION:
            return
        data, labels = b"", Labels()
        with suppress(TooLarge):
            if not isinstance(self._refused[path, stamp], ReadingStopped):
                data = file_bytes(path)
        with suppress(BadInput):
            labels = self._address.labels_for(path)
        masters = among_stored(find_master, labels.master) if find_master else None
        how = path.name, self._address.options, labels, self._zone, masters
        try:
            whole, broken = isolated(path.name, salvage, data, *how)
        except ReadingStopped as error:
            self._refused[path, stamp] = error
            # Its name may still say whose it is.
            whole, broken = salvage(b"", *how)
        keyed = Keyring(self.path / _NOTES, path.name).keyed(whole, stamp.time)
        self._before_setting_aside(Remains(name, keyed, broken))


def _set_aside(
    path: Path, stamp: _Stamp, reason: str, before: Callable[[str], None] | None = None
) -> None:
    if _Stamp.of(path) != stamp:
        return
    target = _free_name(path.parent / SET_ASIDE, path)
    if before:
        before(target.name)
    # The reason comes first, so that no file ever lies there without one.
    target.with_name(target.name + REASON_SUFFIX).write_text(f"{reason}\n", "utf-8", "replace")
    path.rename(target)


def _free_name(folder: Path, path: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    # Room is left for a number and the reason's suffix within the 255 bytes of a name.
    stem, suffix = _cut(path.stem, 200), _cut(path.suffix, 20)
    names = (f"{stem}{f' ({n})' if n > 1 else ''}{suffix}" for n in count(1))
    return next(folder / name for name in names if not os.path.lexists(folder / name))


def _cut(text: str, most_bytes: int) -> str:
    """Between characters: Windows takes no name with half of one."""
    while len(os.fsencode(text)) > most_bytes:
        text = text[:-1]
    return text
