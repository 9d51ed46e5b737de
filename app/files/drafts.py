"""What every format's reader produces: readings whose scale and times are not yet settled."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from app.core.errors import BadInput
from app.files.geometry import Geometry, parse_geometry, plain
from app.files.options import ReadOptions
from app.scoring.reading import Scale

Conditions = tuple[str | None, int | None]
_MOST_REMARKS = 50
_PLACES_NAMED = 3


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

    def problem(self, message: str) -> BadInput:
        name = self.labels.get("name")
        return BadInput(f"{self.where}{f' ({quoted(name)})' if name else ''}: {message}")

    def absorb(self, other: "Draft") -> None:
        """Take in more of the same reading: another angle, or another sheet's share."""
        if other.spectra:
            if not self.spectra:
                self.wavelengths, self.scale = other.wavelengths, other.scale
            elif (self.wavelengths, self.scale) != (other.wavelengths, other.scale):
                raise other.problem(f"its wavelengths or scale differ from those of {self.where}")
            self.spectra |= other.spectra
        if other.lab:
            if self.lab and self.conditions != other.conditions:
                raise other.problem(f"its illuminant or observer differs from {self.where}")
            self.conditions = other.conditions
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
    if "faults" in first and second.get("faults", "") not in first["faults"]:
        joined["faults"] += f"\n{second['faults']}"
    return joined


YES = frozenset({"true", "yes", "y", "1", "x", "wahr", "ja", "simulated", "voided"})
NO = frozenset({"false", "no", "n", "0", "", "falsch", "nein"})


class Context:
    """The user's options for one file, and what its readers have to tell the user."""

    def __init__(self, options: ReadOptions) -> None:
        self.options = options
        self.columns = {plain(theirs): ours for theirs, ours in options.columns.items()}
        self._angles = {plain(theirs): ours for theirs, ours in options.angles.items()}
        self._warnings: dict[str, list[str]] = {}
        self._notes: dict[str, list[str]] = {}
        self.unused_columns: list[str] = []
        self.rows_read = self.values_read = 0

    def geometry(self, text: str) -> Geometry | None:
        return parse_geometry(self._angles.get(plain(text), text) if self._angles else text)

    def warn(self, message: str, where: str = "") -> None:
        """Something may be wrong with the file."""
        self._warnings.setdefault(message, []).append(where)

    def note(self, message: str, where: str = "") -> None:
        """Something in a sound file was not used."""
        self._notes.setdefault(message, []).append(where)

    def pass_over(self, geometry: str) -> None:
        self.note("Passed over geometries that are not among the six angles", geometry)

    def warnings(self) -> list[str]:
        return _worded(self._warnings, _PLACES_NAMED)

    def notes(self) -> list[str]:
        return _worded(self._notes, 12)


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
