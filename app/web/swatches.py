"""CIELAB as screen colours. They show direction only: a verdict never comes from a swatch."""

from collections.abc import Sequence

import numpy as np

from app.masters.schemas import Master
from app.scoring.reading import Reading
from app.scoring.result import AngleResult

_KNEE_RANGE = (60, 90)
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


def reading_colours(reading: Reading) -> dict[int, str]:
    """By angle. Highlights are compressed: the face stays true, and the gloss angles differ."""
    labs = reading.to_lab(reading.illuminant or "D65", reading.observer or 10)
    lightness = np.maximum(labs[:, 0], 1)
    knee = min(max(lightness.min(), _KNEE_RANGE[0]), _KNEE_RANGE[1])
    shown = np.interp(lightness, [0, knee, max(lightness.max(), 100)], [0, knee, 100])
    labs = labs * (shown / lightness)[:, None]
    return {at: screen_colours([lab])[0] for at, lab in zip(reading.angles, labs, strict=True)}


def master_colours(master: Master) -> dict[int, str]:
    return reading_colours(max(master.readings, key=lambda reading: len(reading.angles)))
