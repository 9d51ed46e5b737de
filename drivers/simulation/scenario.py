"""What a simulator is asked to measure, whichever instrument it imitates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Self

from drivers.address import Address
from drivers.errors import BadAddress
from drivers.paint import DEFAULT_PAINT, PAINTS, Panel, ProductionLine

SCENARIO_OPTIONS = ("paint", "seed", "offset", "drift", "fault")
# The simulator answers at once, so a demonstration of silence need not take long.
SIMULATED_FAULT_TIMEOUT_S = 2.0
DEFAULT_KEY_S = 3.0
_MAX_OFFSET = 100


@dataclass(frozen=True)
class Scenario:
    paint: str
    seed: int | None
    offset: float
    drift: float
    fault: str | None
    replay: Sequence[Panel] | None = None
    real_timing: bool = False
    # How long the simulated operator takes to press the instrument's key. None is never.
    key_s: float | None = None

    def __post_init__(self) -> None:
        if self.paint not in PAINTS:
            raise BadAddress(
                f"There is no paint called {self.paint!r}", f"Choose from: {', '.join(PAINTS)}."
            )
        if self.seed is not None and self.seed < 0:
            raise BadAddress(f"The seed cannot be {self.seed}", "Give 0 or more.")
        for name, value in (("offset", self.offset), ("drift", self.drift)):
            if not abs(value) <= _MAX_OFFSET:
                raise BadAddress(
                    f"The {name} cannot be {value}",
                    f"Give a number from -{_MAX_OFFSET} to {_MAX_OFFSET}.",
                )
        if self.replay is not None and not self.replay:
            raise BadAddress("There is nothing to replay", "Give at least one sample.")

    @classmethod
    def from_address(cls, address: Address) -> Self:
        return cls(
            paint=address.options.get("paint", DEFAULT_PAINT),
            seed=address.whole_number("seed", lowest=0, highest=2**64 - 1),
            offset=address.number("offset", 0, lowest=-_MAX_OFFSET, highest=_MAX_OFFSET),
            drift=address.number("drift", 0, lowest=-_MAX_OFFSET, highest=_MAX_OFFSET),
            fault=address.options.get("fault"),
            key_s=address.number("key_s", DEFAULT_KEY_S, lowest=0.05, highest=86_400),
        )

    def panels(self) -> Iterator[Panel]:
        if self.replay is not None:
            return cycle(self.replay)
        return ProductionLine(PAINTS[self.paint], self.seed, self.offset, self.drift)
