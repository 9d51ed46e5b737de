"""A master as the reader needs it, for a file that holds only differences from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from app.scoring.reading import DerivedFrom, Reading


@dataclass(frozen=True)
class KnownMaster:
    """`names` are what a file may call it, its code first."""

    names: Sequence[str]
    readings: Sequence[Reading]
    conditions: tuple[str, int]
    _labs: dict[object, dict[str, list[float]]] = field(default_factory=dict)
    # Of a stored master: which version this is, since when, and how to get the one before it.
    stored: DerivedFrom | None = None
    since: datetime | None = None
    earlier: Callable[[], "KnownMaster"] | None = None

    def at(self, moment: datetime | None) -> "KnownMaster":
        """The version that was in force then. Before the first there was none other."""
        master = self
        while moment and master.earlier and master.since and moment < master.since:
            master = master.earlier()
        return master

    def lab(self, instrument_class: str, conditions: tuple[str, int]) -> dict[str, list[float]]:
        """Failing that class, the fullest reading's: scoring then says what is lacking."""
        if (key := (instrument_class, conditions)) not in self._labs:
            # Imported late, as `paintqc check` needs the rules only for a file of differences.
            from app.rules.likeness import reading_to_build_on

            reading = reading_to_build_on(self.readings, instrument_class)
            lab = reading.to_lab(*conditions).tolist()
            self._labs[key] = dict(zip(map(str, reading.angles), lab, strict=True))
        return self._labs[key]


# From the master and the standard that the file names, if it does. Raises BadInput.
FindMaster = Callable[[str | None, str | None], KnownMaster]
