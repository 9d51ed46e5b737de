"""Audi's 150 tolerance pairs, from the appendix of Martínez-García et al. (2013), read in place."""

import cmath
import math

import numpy as np

from tests.support.prerequisites import shared_file

PAPER = "papers/martinez-garcia-2013-audi2000-solid-colours.txt"


def audi_pairs():
    """Return (centres, samples) in CIELAB, each (150, 3); every pair is on its tolerance."""
    appendix = shared_file(PAPER).read_text(encoding="utf-8").split("5. APPENDIX")[1]
    rows = [line.split("\t") for line in appendix.splitlines() if "°\t" in line]
    centres, samples = [], []
    for row in rows:
        centre = [float(cell) for cell in row[1:4]]
        limits = [float(cell) if cell.strip() else None for cell in [*row[6:], "", ""][:5]]
        for sign in (1, -1):
            for sample in _on_tolerance(centre, limits, sign):
                centres.append(centre)
                samples.append(sample)
    return np.array(centres), np.array(samples)


def _on_tolerance(centre, limits, sign):
    lightness, a, b = centre
    limit_a, limit_b, limit_l, limit_c, limit_h = limits
    yield lightness + sign * limit_l, a, b
    if limit_a is not None:
        yield lightness, a + sign * limit_a, b
        yield lightness, a, b + sign * limit_b
        return
    chroma, hue = cmath.polar(complex(a, b))
    turn = 2 * math.asin(limit_h / (2 * chroma))
    for moved in (cmath.rect(chroma + sign * limit_c, hue), cmath.rect(chroma, hue + sign * turn)):
        yield lightness, moved.real, moved.imag
