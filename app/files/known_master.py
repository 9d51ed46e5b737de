"""A master as the reader needs it, for a file that holds only differences from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from app.scoring.reading import Reading


@dataclass(frozen=True)
class KnownMaster:
    """`names` are what a file may call it, its code first."""

    names: Sequence[str]
    readings: Sequence[Reading]
    conditions: tuple[str, int]
    _labs: dict[object, dict[str, list[float]]] = field(default_factory=dict)

    def lab(self, instrument_class: str, conditions: tuple[str, int]) -> dict[str, list[float]]:
        """Failing that class, the fullest reading's: scoring then says what is lacking."""
        if (key := (instrument_class, conditions)) not in self._labs:
            reading = max(
                self.readings, key=lambda r: (r.instrument_class == instrument_class, len(r.angles))
            )
            lab = reading.to_lab(*conditions).tolist()
            self._labs[key] = dict(zip(map(str, reading.angles), lab, strict=True))
        return self._labs[key]


# From the master and the standard that the file names, if it does. Raises BadInput.
FindMaster = Callable[[str | None, str | None], KnownMaster]
