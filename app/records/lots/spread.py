"""Mean and spread per angle, gathered chunk by chunk in constant memory."""

import numpy as np
from numpy.typing import NDArray

from app.records.inspections.packing import FIGURES
from app.records.lots.schemas import AngleSpread, Spread

_COMPONENTS = ("delta_e", "delta_l", "delta_a", "delta_b", "delta_c", "delta_h")
_COLUMNS = [FIGURES.index(name) for name in _COMPONENTS]


class _Moments:
    """Combined as by Chan, Golub and LeVeque, which loses nothing to cancellation."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = np.zeros(len(_COLUMNS))
        self.squares = np.zeros(len(_COLUMNS))
        self.minimum = np.full(len(_COLUMNS), np.inf)
        self.maximum = np.full(len(_COLUMNS), -np.inf)

    def add(self, values: NDArray[np.float64]) -> None:
        count, mean = len(values), values.mean(axis=0)
        total, shift = self.count + count, mean - self.mean
        self.squares += ((values - mean) ** 2).sum(axis=0) + shift**2 * self.count * count / total
        self.mean += shift * count / total
        self.count = total
        np.minimum(self.minimum, values.min(axis=0), out=self.minimum)
        np.maximum(self.maximum, values.max(axis=0), out=self.maximum)

    def spread(self, index: int) -> Spread:
        return Spread(
            mean=self.mean[index],
            sd=(self.squares[index] / (self.count - 1)) ** 0.5 if self.count > 1 else None,
            minimum=self.minimum[index],
            maximum=self.maximum[index],
        )


class AngleStatistics:
    def __init__(self) -> None:
        self._by_angle: dict[int, _Moments] = {}

    def add(self, figure_rows: NDArray[np.float64]) -> None:
        angles = figure_rows[:, FIGURES.index("angle")]
        for angle in np.unique(angles):
            moments = self._by_angle.setdefault(int(angle), _Moments())
            moments.add(figure_rows[angles == angle][:, _COLUMNS])

    def spreads(self) -> list[AngleSpread]:
        return [
            AngleSpread(
                angle=angle,
                count=moments.count,
                **{name: moments.spread(index) for index, name in enumerate(_COMPONENTS)},
            )
            for angle, moments in sorted(self._by_angle.items())
        ]
