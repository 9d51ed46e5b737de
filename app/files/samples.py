"""Reading a measurement file of any format that we know, recognised by its content."""

import gc
import hashlib
import re
from collections.abc import Callable, Iterator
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
from app.files.formats import qtx
from app.files.grouping import colour_readings
from app.files.known_master import FindMaster
from app.files.options import ReadOptions
from app.files.scale import settle_scale
from app.files.text import Text, decode
from app.files.unread import refuse_by_content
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
_WORKBOOKS = {b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls"}
_OPEN_DOCUMENT = b"META-INF/manifest.xml", b"content.xml"
_TEXT_FORMATS = {
    "cxf": re.compile(rb"\A\s*<[?!\w]"),
    "json": re.compile(rb'\A\s*(?://.*\s*)?(?:\{\s*["}\']|\[\s*[\[{\]])'),
    "cgats": re.compile(rb"^[ \t]*BEGIN_DATA_FORMAT\b", re.I | re.M),
    "mif": re.compile(rb"^[ \t]*(?:ANGL[ \t]*=[ \t]*\S+[ \t]+\S+[ \t]|\[FILE INFO\])", re.I | re.M),
    "qtx": qtx.SECTION,
}
_FENCED = re.compile(rb"\A\s*```\w*(.*)```\s*\Z", re.S)
_SNIFFED_BYTES = 2**16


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
) -> MeasurementFile:
    """Raises BadInput or TooLarge, naming the file. `name` is never opened.

    A file of differences needs `find_master`.
    """
    context = Context(options or ReadOptions(), find_master)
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
    if format_name := _WORKBOOKS.get(data[:4]):
        if format_name == "xlsx" and all(member in data for member in _OPEN_DOCUMENT):
            format_name = "ods"
        return format_name, _reader(format_name)(data, context)
    refuse_by_content(data)
    text = decode(data, context.options.encoding)
    utf8 = fenced[1] if (fenced := _FENCED.match(text.utf8)) else text.utf8
    head = utf8[:_SNIFFED_BYTES].replace(b"\r", b"\n")
    if not head.strip():
        raise BadInput("it is empty")
    refuse_by_content(head)
    if head.count(0) > len(head) / 20 or head.startswith(b"\x1f"):
        raise BadInput("it is not text or a workbook; export it as CSV, Excel or CxF")
    format_name = next((name for name, sign in _TEXT_FORMATS.items() if sign.search(head)), "csv")
    drafts = _reader(format_name)(utf8, context)
    if text.guess:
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
