"""What every format's reader produces: readings whose scale and times are not yet settled."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from app.core.errors import BadInput
from app.files.fields import FieldHeadings
from app.files.geometry import Geometry, parse_geometry, plain
from app.files.headings import Heading, parse_heading
from app.files.known_master import FindMaster
from app.files.options import ReadOptions
from app.rules.schemas.fields import PlantField
from app.scoring.reading import Scale
from app.scoring.vendor_status import disagrees

Conditions = tuple[str | None, int | None]
# What a draft's `lab` holds. LCh is Lab already; `dlch°` has a hue angle in place of dH.
Form = Literal["lab", "lch", "xyz", "dlab", "dlch", "dlch°"]
_MOST_REMARKS = 50
_PLACES_NAMED = 3
_MOST_BROKEN_LISTED = 500


class FileFault(BadInput):
    """It concerns the whole file, so no reading is to blame and none can be passed over."""


class Column(NamedTuple):
    heading: str
    meaning: str


@dataclass(slots=True)
class Draft:
    """`labels` holds text under the names in `headings.LABELS`; `extras` holds Reading fields."""

    where: str
    labels: dict[str, str]
    instrument_class: str
    wavelengths: Sequence[float] = ()
    spectra: dict[str, list[float]] = field(default_factory=dict)
    scale: Scale | None = None
    lab: dict[str, list[float]] = field(default_factory=dict)
    conditions: Conditions = (None, None)
    extras: dict[str, Any] = field(default_factory=dict)
    is_master: bool = False
    tolerance: Any = None
    form: Form = "lab"
    # The angles for which its table or file has room.
    headed_angles: frozenset[str] = frozenset()
    # Its fault is already listed. It stays, so that its other rows make no reading of their own.
    broken: bool = False

    @property
    def has_own_colour(self) -> bool:
        return bool(self.spectra) or self.form in ("lab", "lch")

    def problem(self, message: str) -> BadInput:
        name = self.labels.get("name")
        return BadInput(f"{self.where}{f' ({quoted(name)})' if name else ''}: {message}")

    def absorb(self, other: "Draft") -> None:
        """Take in more of the same reading: another angle, or another sheet's share."""
        if other.broken or self.broken:
            self.broken = True
            return
        if other.spectra:
            if not self.spectra:
                self.wavelengths, self.scale = other.wavelengths, other.scale
            elif (self.wavelengths, self.scale) != (other.wavelengths, other.scale):
                raise other.problem(f"its wavelengths or scale differ from those of {self.where}")
            self.spectra |= other.spectra
        if other.lab:
            if self.lab and self.conditions != other.conditions:
                raise other.problem(f"its illuminant or observer differs from {self.where}")
            self.conditions, self.form = other.conditions, other.form
            self.lab |= other.lab
        if other.extras:
            sparkle = self.extras.get("sparkle", {}) | other.extras.get("sparkle", {})
            self.extras = other.extras | self.extras | ({"sparkle": sparkle} if sparkle else {})
        if other.labels is not self.labels and other.labels != self.labels:
            self.labels = _joined_labels(self.labels, other.labels)


def _joined_labels(first: dict[str, str], second: dict[str, str]) -> dict[str, str]:
    """A mark against any one row holds for the whole reading."""
    joined = second | first
    for mark in ("simulated", "voided"):
        if mark in second and plain(second[mark]) not in NO:
            joined[mark] = second[mark]
    if plain(second.get("verdict", "")) == "invalid":
        joined["verdict"] = "invalid"
    if disagrees(second.get("status"), "pass"):
        joined["status"] = second["status"]
    if "faults" in first and second.get("faults", "") not in first["faults"]:
        joined["faults"] += f"\n{second['faults']}"
    return joined


YES = frozenset({"true", "yes", "y", "1", "x", "wahr", "ja", "simulated", "voided"})
NO = frozenset({"false", "no", "n", "0", "", "falsch", "nein"})

# A user who maps a column to one of these leaves no doubt.
_MAPPED = {"serial_no": Heading("serial"), "colour": Heading("master")}


class Context:
    """The user's options for one file, and what its readers have to tell the user."""

    def __init__(
        self,
        options: ReadOptions,
        find_master: FindMaster | None = None,
        fields: Sequence[PlantField] = (),
    ) -> None:
        self.options, self.find_master = options, find_master
        self.fields = FieldHeadings(fields)
        self.columns = {plain(theirs): ours for theirs, ours in options.columns.items()}
        self._angles = {plain(theirs): ours for theirs, ours in options.angles.items()}
        self._warnings: dict[str, list[str]] = {}
        self._notes: dict[str, list[str]] = {}
        self._unused_texts: dict[str, list[str]] = {}
        self.unused_columns: list[str] = []
        self.rows_read = self.values_read = 0
        # Why each broken reading is so.
        self.broken: list[str] = []
        # A row of each sample whose rows do not make whole readings.
        self.incomplete: list[Draft] = []
        self._understood: dict[Column, None] = {}

    def heading(self, text: str) -> Heading | None:
        mapped = self.mapped(text)
        found = parse_heading(mapped or text)
        return _MAPPED.get(found.kind, found) if mapped and found else found

    def mapped(self, text: str) -> str | None:
        if not self.columns:
            return None
        return self.options.columns.get(text.strip()) or self.columns.get(plain(text))

    def field_label(self, text: str) -> str | None:
        """The label of the plant's own field that this fills, unless the user maps it."""
        return None if self.mapped(text) else self.fields.label_of(text)

    def headings(self, cells: Sequence[str]) -> list[Heading | None]:
        """Case does not matter, unless a header has both `B` and `b` and the user names one."""
        named = self.options.columns.keys() & map(str.strip, cells) if self.columns else set()
        taken = set(map(plain, named))
        return [
            parse_heading(cell)
            if taken and cell.strip() not in named and plain(cell) in taken
            else self.heading(cell)
            for cell in cells
        ]

    def understood(self, heading: str, meaning: str) -> None:
        self._understood[Column(tidy(heading), meaning)] = None

    def columns_read(self) -> list[Column]:
        return list(self._understood)

    @contextmanager
    def one_reading(self) -> Iterator[None]:
        """A fault in here is listed, and the file is read on."""
        try:
            yield
        except FileFault:
            raise
        except BadInput as error:
            self.broken.append(str(error))

    def refuse_broken(self, sound: int) -> None:
        """All of them at once, unless the user chose to read the rest."""
        faults = list(dict.fromkeys(self.broken))
        if not faults or (sound and self.options.skip_broken):
            return
        # Without one sound reading, the cause is the file's and a few examples show it.
        lines = faults[: _MOST_BROKEN_LISTED if sound else 10]
        if more := len(faults) - len(lines):
            lines.append(f"And {more:,} more")
        if sound:
            lines.append(f"Mend that, or give --skip-broken to read only the other {sound:,}")
        raise BadInput(".\n".join(lines))

    def geometry(self, text: str) -> Geometry | None:
        return parse_geometry(self._angles.get(plain(text), text) if self._angles else text)

    def warn(self, message: str, where: str = "") -> None:
        """Something may be wrong with the file."""
        self._warnings.setdefault(message, []).append(where)

    def note(self, message: str, where: str = "") -> None:
        """Something in a sound file was not used."""
        self._notes.setdefault(message, []).append(where)

    def unused_text(self, text: str) -> None:
        self._unused_texts.setdefault("Text outside the table was not used", []).append(
            quoted(text)
        )

    def pass_over(self, geometry: str) -> None:
        self.note("Passed over geometries that are not among the six angles", geometry)

    def warnings(self) -> list[str]:
        return _worded(self._warnings, _PLACES_NAMED)

    def passed_over_broken(self) -> list[str]:
        return [f"Passed over a broken reading: {fault}" for fault in dict.fromkeys(self.broken)]

    def notes(self) -> list[str]:
        return _worded(self._notes, 12) + _worded(self._unused_texts, _MOST_REMARKS)


def _worded(remarks: dict[str, list[str]], most_places: int) -> list[str]:
    lines = [
        f"{message}: {listed(filter(None, places), most_places)}" if any(places) else message
        for message, places in remarks.items()
    ]
    more = len(lines) - _MOST_REMARKS
    return lines[:_MOST_REMARKS] + ([f"And {more} more"] if more > 0 else [])


def tidy(text: str) -> str:
    """One line with composed accents. Control characters would act on a terminal."""
    if not text.isprintable():
        text = "".join(" " if unicodedata.category(c) in ("Cc", "Cs", "Zs") else c for c in text)
        text = " ".join(text.split())
    return unicodedata.normalize("NFC", text)


def listed(items: Iterable[str], most: int) -> str:
    distinct = list(dict.fromkeys(items))
    more = len(distinct) - most
    return "; ".join(distinct[:most]) + (f"; and {more} more" if more > 0 else "")


def quoted(text: object) -> str:
    """A file's text for a message: short, and with its control characters spelt out."""
    whole = str(text)
    return repr(whole if len(whole) <= 60 else f"{whole[:57]}...")
