"""Reading a measurement file of any format that we know, recognised by its content."""

import gc
import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from itertools import islice
from pathlib import Path, PurePath
from zoneinfo import ZoneInfo

from app.core.errors import BadInput, TooLarge
from app.files import limits
from app.files.drafts import Column, Context, Draft, quoted
from app.files.finishing import Sample, finish
from app.files.grouping import colour_readings
from app.files.known_master import FindMaster
from app.files.options import ReadOptions
from app.files.recognising import recognise
from app.files.scale import settle_scale
from app.files.text import Text
from app.rules.schemas.fields import PlantField
from app.scoring.reading import Scale

__all__ = ["MeasurementFile", "Sample", "read_bytes", "read_file", "read_samples"]

_Reader = Callable[[bytes, Context], list[Draft]]
# Each format's module and function, which are imported only for a file of that format.
_READERS = {
    **{name: ("workbook", f"read_{name}") for name in ("xlsx", "xls", "ods")},
    **{name: (name, f"read_{name}") for name in ("cxf", "cgats", "qtx", "mif")},
    "json": ("json_file", "read_json"),
    "csv": ("delimited", "read_delimited"),
}


@dataclass(frozen=True)
class MeasurementFile:
    """`warnings` say what may be wrong with it; `notes` say what was not used."""

    name: str
    format: str
    sha256: str
    samples: list[Sample]
    warnings: list[str]
    notes: list[str]
    unused_columns: list[str]
    # How each column of its tables was understood.
    columns: list[Column] = field(default_factory=list)


def read_samples(path: Path, scale: Scale | None = None) -> list[Sample]:
    return read_file(path, ReadOptions(scale=scale)).samples


def read_file(
    path: Path | str, options: ReadOptions | None = None, find_master: FindMaster | None = None
) -> MeasurementFile:
    """The samples in a measurement file. Raises BadInput or TooLarge, naming the file."""
    try:
        return read_bytes(file_bytes(Path(path)), str(path), options, None, find_master)
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror or error}") from None


def file_bytes(path: Path) -> bytes:
    """Raises OSError, or TooLarge without reading what is over the limit."""
    size = path.stat().st_size
    if size > limits.MAX_FILE_BYTES:
        raise TooLarge(f"{path}: it is over the limit of {limits.MAX_FILE_BYTES:,} bytes")
    with path.open("rb") as file:
        # A pipe has no size.
        return file.read(size or limits.MAX_FILE_BYTES + 1)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes millions of objects and no cycles; searching them takes a third of the time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@_collector_paused()
def read_bytes(
    data: bytes,
    name: str,
    options: ReadOptions | None = None,
    plant_zone: ZoneInfo | None = None,
    find_master: FindMaster | None = None,
    fields: Sequence[PlantField] = (),
) -> MeasurementFile:
    """Raises BadInput or TooLarge, naming the file. `name` is never opened.

    A file of differences needs `find_master`. `fields` are the plant's own, for columns to fill.
    """
    context = Context(options or ReadOptions(), find_master, fields)
    try:
        limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes")
        format_name, drafts = drafts_in(data, context)
        drafts = colour_readings(drafts, context)
        settle_scale(drafts, context)
        zone = plant_zone or _plant_zone(drafts)
        samples = list(finish(drafts, PurePath(name).stem, zone, context))
        context.refuse_broken(len(samples))
        if not samples:
            raise BadInput(". ".join(["it holds no readings", *context.notes()]))
    except (BadInput, TooLarge) as error:
        # An earlier oddity is often the cause.
        earlier = [fault for fault in context.broken[:3] if fault not in str(error)]
        error.args = (". ".join([f"{name}: {error}", *earlier, *context.warnings()[:3]]),)
        raise
    return MeasurementFile(
        name,
        format_name,
        hashlib.sha256(data).hexdigest(),
        samples,
        context.passed_over_broken() + context.warnings(),
        context.notes(),
        list(dict.fromkeys(context.unused_columns)),
        context.columns_read(),
    )


def _plant_zone(drafts: list[Draft]) -> ZoneInfo:
    """The settings take long to import, and most files for `check` have no times."""
    if not any("time" in draft.labels for draft in drafts):
        return ZoneInfo("UTC")
    from app.core.settings import Settings

    return Settings().time_zone


def _reader(format_name: str) -> _Reader:
    module, function = _READERS[format_name]
    reader: _Reader = getattr(import_module(f"app.files.formats.{module}"), function)
    return reader


def drafts_in(data: bytes, context: Context) -> tuple[str, list[Draft]]:
    """The name of the file's format, and what that format's reader makes of it."""
    format_name, text = recognise(data, context.options.encoding)
    drafts = _reader(format_name)(text.utf8 if text else data, context)
    if text and text.guess:
        _check_guess(text, drafts, context)
    return format_name, drafts


def _check_guess(text: Text, drafts: list[Draft], context: Context) -> None:
    """A guessed code page matters only where it shows in text that we keep."""
    affected = (
        (d, label)
        for d in drafts
        for kind, label in d.labels.items()
        if not label.isascii() and kind != "mode"
    )
    for draft, label in islice(affected, 1):
        guess = f"not UTF-8 and names no encoding; read as {text.guess} it has {quoted(label)}"
        if not text.reliable:
            raise BadInput(f"{draft.where}: the file is {guess}. Give --encoding, or save as UTF-8")
        context.warn(f"The file is {guess}. If that is wrong, give --encoding")
