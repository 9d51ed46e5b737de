"""A paint line's output, panel after panel."""

from collections.abc import Iterator

import numpy as np

from drivers.paint.model import Paint
from drivers.paint.offset import Offset
from drivers.paint.panel import Floats, Panel


class ProductionLine(Iterator[Panel]):
    """Endless panels of one paint, in the units of `Offset`.

    Each is off nominal by `offset`, by `drift` for every panel before it, by its lot's random
    offset and by its own. A plain number stands for lightness. The two spreads are standard
    deviations of each field.
    """

    def __init__(
        self,
        paint: Paint,
        seed: int | None = None,
        offset: Offset | float = 0.0,
        drift: Offset | float = 0.0,
        *,
        lot_size: int = 20,
        lot_spread: float = 0.12,
        panel_spread: float = 0.06,
    ) -> None:
        if lot_size < 1:
            raise ValueError("A lot holds at least one panel")
        self._paint = paint
        self._random = np.random.default_rng(seed)
        self._offset = _as_array(offset)
        self._drift = _as_array(drift)
        self._lot_size = lot_size
        self._lot_spread = lot_spread
        self._panel_spread = panel_spread
        self._lot_offset = Offset().as_array()
        self._painted = 0

    def __next__(self) -> Panel:
        if self._painted % self._lot_size == 0:
            self._lot_offset = self._scatter(self._lot_spread)
        aim = self._offset + self._painted * self._drift + self._lot_offset
        self._painted += 1
        return self._paint.panel(Offset(*(aim + self._scatter(self._panel_spread)).tolist()))

    def _scatter(self, spread: float) -> Floats:
        return self._random.normal(0, spread, self._offset.shape)


def _as_array(offset: Offset | float) -> Floats:
    return (offset if isinstance(offset, Offset) else Offset(lightness=offset)).as_array()
