"""CIELAB as screen colours. They show direction only: a verdict never comes from a swatch."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from app.rules.schemas.masters import Master
from app.scoring.reading import Reading
from app.scoring.result import AngleResult

_KNEE_RANGE = (50, 80)
# Short of white, so that it shows against the page.
_BRIGHTEST_SHOWN = 97
_WHITE_D65 = np.array([0.95047, 1.0, 1.08883])
# IEC 61966-2-1.
_XYZ_TO_SRGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)


def screen_colours(labs: Sequence[Sequence[float]]) -> list[str]:
    """Hex colours under one exposure.

    Near the gloss, effect paint is brighter than a screen's white. Clipping would show master and
    batch as the same white, so all the colours given are dimmed alike until the brightest fits.
    """
    lightness, a, b = np.asarray(labs, dtype=float).reshape(-1, 3).T
    f = (lightness[:, None] + 16) / 116 + np.stack([a / 500, np.zeros_like(a), -b / 200], axis=-1)
    xyz = _WHITE_D65 * np.where(f > 6 / 29, f**3, (f - 4 / 29) * 108 / 841)
    linear = np.maximum(xyz @ _XYZ_TO_SRGB.T, 0)
    linear /= linear.max(initial=1.0)
    encoded = np.where(linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear)
    return ["#" + bytes(colour).hex() for colour in np.rint(255 * encoded).astype(int).tolist()]


def face_colour(angles: Sequence[AngleResult]) -> str | None:
    """The batch as it looks face on, for a chip beside its name."""
    face = min(angles, key=lambda found: abs(found.angle - 45), default=None)
    return screen_colours([face.batch_lab])[0] if face else None


def row_colours(labs: ArrayLike) -> list[str]:
    """Hex colours, in the order given, for `labs` shaped (angles, samples, 3).

    One exposure alone would turn a silver's face nearly black. So one tone curve is true up to a
    knee, and compresses the rest until the brightest fits. The samples at an angle are dimmed
    alike, as the curve would flatten their difference.
    """
    labs = np.asarray(labs, dtype=float)
    lightness = np.maximum(labs[..., 0].max(axis=1), 1)
    if lightness.max() > 100:
        knee = np.clip(lightness.min(), *_KNEE_RANGE)
        shown = np.interp(lightness, [0, knee, lightness.max()], [0, knee, _BRIGHTEST_SHOWN])
        labs = labs * (shown / lightness)[:, None, None]
    return screen_colours(labs.reshape(-1, 3).tolist())


def pair_colours(angles: Sequence[AngleResult]) -> list[tuple[str, str]]:
    """Master and batch at each angle."""
    colours = row_colours([(found.master_lab, found.batch_lab) for found in angles])
    return list(zip(colours[::2], colours[1::2], strict=True))


def reading_colours(reading: Reading) -> dict[int, str]:
    labs = reading.to_lab(reading.illuminant or "D65", reading.observer or 10)
    return dict(zip(reading.angles, row_colours(labs[:, None]), strict=True))


def master_colours(master: Master) -> dict[int, str]:
    return reading_colours(max(master.readings, key=lambda reading: len(reading.angles)))
