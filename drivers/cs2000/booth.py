"""A simulated light booth: a lamp, a white plaque and the panels off a line."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from drivers.cs2000.protocol import WAVELENGTHS
from drivers.paint import DEFAULT_PAINT, PAINTS, Panel, ProductionLine
from drivers.paint.panel import Floats
from drivers.stage import Target
from formulas import ANGLES, illuminant_spectrum, radiance_to_xyz

_NM = np.array(WAVELENGTHS)
_WHITE_CD_PER_M2 = 300
_MERCURY_LINES = {404.7: 25, 435.8: 70, 546.1: 60, 578.0: 12}
_GAIN_SD = 5e-4
_BAND_SD = 1e-3
# In W/(sr m² nm): enough to take the lamp's dark bands below zero.
_DARK_SD = 4e-7


def tl84_like_lamp() -> Floats:
    """CIE F11 with sharp mercury lines, and no light at either end or around 522 nm."""
    power = illuminant_spectrum("F11", _NM)
    for nm, height in _MERCURY_LINES.items():
        power = power + height * np.exp(-(((_NM - nm) / 1.5) ** 2))
    power = power * np.interp(_NM, [392, 400, 514, 519, 525, 530, 712, 725], [0, 1, 1, 0] * 2)
    lamp: Floats = power * _WHITE_CD_PER_M2 / float(radiance_to_xyz(power, _NM, observer=2)[1])
    return lamp


class SimulatedBooth:
    """Begins with a sample at 45°. The next panel arrives when the angles start over.

    `lamp` is the radiance of a perfect white, and `plaque` the plaque's true factor.
    """

    def __init__(
        self,
        panels: Iterable[Panel] | None = None,
        *,
        seed: int | None = None,
        noise: bool = True,
        lamp: ArrayLike | None = None,
        plaque: ArrayLike = 1.0,
    ) -> None:
        self._panels = iter(
            ProductionLine(PAINTS[DEFAULT_PAINT], seed) if panels is None else panels
        )
        # A stream of its own, or the noise would follow a line that has the same seed.
        self._noise = np.random.default_rng(seed).spawn(1)[0] if noise else None
        self.lamp = tl84_like_lamp() if lamp is None else np.asarray(lamp, dtype=np.float64)
        self._plaque = np.asarray(plaque, dtype=np.float64)
        self._target: Target = "sample"
        self._angle = 45
        self._reflectance: Floats | None = None
        self._angles_seen: set[int] = set()

    def position(self, target: Target, angle: int) -> None:
        self._target, self._angle = target, angle
        if target == "sample" and angle in self._angles_seen:
            self._reflectance = None
            self._angles_seen.clear()

    def keep_panel(self) -> None:
        """After a fault, the operator measures the same panel again."""
        self._angles_seen.clear()

    def radiance(self) -> Floats:
        # The spot catches a little more or less light at each angle, so whites must not be mixed.
        light = self.lamp * (1 - (self._angle - 45) / 1000)
        light = light * (self._plaque if self._target == "white" else self._sample())
        if self._noise is None:
            return light
        gain = self._noise.normal(1, _GAIN_SD) + self._noise.normal(0, _BAND_SD, light.shape)
        return light * gain + self._noise.normal(0, _DARK_SD, light.shape)

    def _sample(self) -> Floats:
        if self._reflectance is None:
            panel = next(self._panels, None)
            empty_booth = np.zeros((len(ANGLES), len(_NM)))
            self._reflectance = empty_booth if panel is None else panel.reflectance(_NM)
        self._angles_seen.add(self._angle)
        at_angle: Floats = self._reflectance[ANGLES.index(self._angle)]
        return at_angle
