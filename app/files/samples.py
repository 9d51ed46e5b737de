"""Reading a measurement file of any format that we know, recognised by its content."""

import gc
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePath
from zoneinfo import ZoneInfo

from app.core.errors import BadInput, TooLarge
from app.core.settings import Settings
from app.files import limits
from app.files.drafts import Context, Draft, quoted
from app.files.finishing import Sample, finish
from app.files.formats import cgats, cxf, delimited, json_file, qtx, workbook
from app.files.grouping import colour_readings
from app.files.options import ReadOptions
from app.files.scale import settle_scale
from app.files.text import Text, decode
from app.scoring.reading import Scale

__all__ = ["MeasurementFile", "Sample", "read_bytes", "read_file", "read_samples"]

_Reader = Callable[[bytes, Context], list[Draft]]
_WORKBOOKS: dict[bytes, tuple[str, _Reader]] = {
    b"PK\x03\x04": ("xlsx", workbook.read_xlsx),
    b"\xd0\xcf\x11\xe0": ("xls", workbook.read_xls),
}
_TEXT_FORMATS: list[tuple[re.Pattern[bytes], str, _Reader]] = [
    (re.compile(rb"\A\s*<[?!\w]"), "cxf", cxf.read_cxf),
    (re.compile(rb'\A\s*(?://.*\s*)?(?:\{\s*["}\']|\[\s*[\[{\]])'), "json", json_file.read_json),
    (re.compile(rb"^[ \t]*BEGIN_DATA_FORMAT\b", re.I | re.M), "cgats", cgats.read_cgats),
    (qtx.SECTION, "qtx", qtx.read_qtx),
]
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


def read_samples(path: Path, scale: Scale | None = None) -> list[Sample]:
    return read_file(path, ReadOptions(scale=scale)).samples


def read_file(path: Path | str, options: ReadOptions | None = None) -> MeasurementFile:
    """The samples in a measurement file. Raises BadInput or TooLarge, naming the file."""
    try:
        return read_bytes(file_bytes(Path(path)), str(path), options)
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
    data: bytes, name: str, options: ReadOptions | None = None, plant_zone: ZoneInfo | None = None
) -> MeasurementFile:
    """Raises BadInput or TooLarge, naming the file. `name` is never opened."""
    context = Context(options or ReadOptions())
    try:
        limits.check_limit(len(data), limits.MAX_FILE_BYTES, "bytes")
        format_name, drafts = _drafts(data, context)
        drafts = colour_readings(drafts, context)
        settle_scale(drafts, context)
        zone = plant_zone or Settings().time_zone
        samples = list(finish(drafts, PurePath(name).stem, zone, context))
        if not samples:
            raise BadInput(". ".join(["it holds no readings", *context.notes()]))
    except (BadInput, TooLarge) as error:
        # An earlier oddity is often the cause.
        error.args = (". ".join([f"{name}: {error}", *context.warnings()[:3]]),)
        raise
    digest = hashlib.sha256(data).hexdigest()
    remarks = context.warnings(), context.notes(), list(dict.fromkeys(context.unused_columns))
    return MeasurementFile(name, format_name, digest, samples, *remarks)


def _drafts(data: bytes, context: Context) -> tuple[str, list[Draft]]:
    if binary := _WORKBOOKS.get(data[:4]):
        return binary[0], binary[1](data, context)
    text = decode(data, context.options.encoding)
    utf8 = fenced[1] if (fenced := _FENCED.match(text.utf8)) else text.utf8
    head = utf8[:_SNIFFED_BYTES].replace(b"\r", b"\n")
    if not head.strip():
        raise BadInput("it is empty")
    if head.count(0) > len(head) / 20 or head.startswith((b"%PDF", b"\x1f")):
        raise BadInput("it is not text or an Excel workbook; export it as CSV, Excel or CxF")
    format_name, read = next(
        ((name, read) for pattern, name, read in _TEXT_FORMATS if pattern.search(head)),
        ("csv", delimited.read_delimited),
    )
    drafts = read(utf8, context)
    if text.guess:
        _check_guess(text, drafts, context)
    return format_name, drafts


def _check_guess(text: Text, drafts: list[Draft], context: Context) -> None:
    """A guessed code page matters only where it shows in text that we keep."""
    affected = ((d, label) for d in drafts for label in d.labels.values() if not label.isascii())
    for draft, label in islice(affected, 1):
        guess = f"not UTF-8 and names no encoding; read as {text.guess} it has {quoted(label)}"
        if not text.reliable:
            raise BadInput(f"{draft.where}: the file is {guess}. Give --encoding, or save as UTF-8")
        context.warn(f"The file is {guess}. If that is wrong, give --encoding")
