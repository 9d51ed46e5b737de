"""From the radiances of a sample and a white plaque to reflectance factors. No I/O."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.cs2000.protocol import WAVELENGTHS
from drivers.errors import InstrumentError
from drivers.paint.panel import Floats
from formulas import spectral_weights
from formulas.phrases import Phrase

_NM = np.array(WAVELENGTHS)
_VISIBLE = (_NM >= 400) & (_NM <= 700)

_LIT_SHARE_OF_MEAN = 0.02
_LIT_TIMES_NOISE = 30
_MOST_FILLED_SHARE = 0.15
_MOST_REPEAT_DEVIATION = 0.1
_USUAL_SLOPE_PER_NM = 0.01
_LEAST_STIFFNESS = 1e-4
_LOWEST_FACTOR = -0.002
_POOL_WIDTHS_NM = (5, 10, 20, 40)
_PLAQUE_LEVEL, _PLAQUE_FLATNESS = 0.02, 0.005
# The darkest paint reflects about 0.1 %.
_NO_LIGHT_FACTOR = 5e-5


def mean_of_repeats(repeats: Sequence[Floats]) -> Floats:
    mean: Floats = np.mean(repeats, axis=0)
    levels = np.array(repeats) @ _colour_weights()
    level = levels.mean()
    # Repeats of darkness differ by any share; the checks for light have the better advice.
    if level > _noise(mean) and np.abs(levels / level - 1).max() > _MOST_REPEAT_DEVIATION:
        raise InstrumentError(
            Phrase(
                "The repeats differ from their mean by over {percent} %",
                percent=_MOST_REPEAT_DEVIATION * 100,
            ),
            Phrase("Let the lamp warm up, keep the booth still, and measure again."),
            code="unsteady",
        )
    return mean


def lit_bands(white: Floats) -> NDArray[np.bool_]:
    """Return where the lamp gives light enough to divide by; raise if a colour needs more."""
    floor = max(_LIT_SHARE_OF_MEAN * white[_VISIBLE].mean(), _LIT_TIMES_NOISE * _noise(white), 0)
    lit: NDArray[np.bool_] = white > floor
    if _colour_weights()[~lit].sum() > _MOST_FILLED_SHARE:
        raise InstrumentError(
            Phrase("The white plaque is dark over too much of the spectrum"),
            Phrase(
                "Switch on a white lamp, uncover the lens, aim at the plaque and measure again."
            ),
            code="no-light",
        )
    return lit


def reflectance_factors(sample: Floats, white: Floats, plaque: Floats) -> Floats:
    """Return sample / white x plaque: linear across the lamp's dark bands, level at the ends."""
    lit = lit_bands(white)
    sample_noise = _noise(sample)
    level = float(sample[lit].sum() / white[lit].sum())
    slope = _USUAL_SLOPE_PER_NM * max(level, _NO_LIGHT_FACTOR)
    ratio = _pool_negatives(_fitted_ratio(sample, np.where(lit, white, 0), sample_noise / slope))
    if level < _NO_LIGHT_FACTOR or ratio.min() < _LOWEST_FACTOR:
        raise InstrumentError(
            Phrase("No light came from the sample"),
            Phrase("Check that the lamp is on and the lens uncovered, and measure again."),
            code="no-light",
        )
    # A master and a batch that both were the plaque would match perfectly.
    if abs(level - 1) < _PLAQUE_LEVEL and _is_alike(sample / level, white, sample_noise):
        raise InstrumentError(
            Phrase("The sample looks exactly like the white plaque"),
            Phrase(
                "Put the sample in the plaque's place and measure again. If it was "
                "there, the white is wrong: calibrate."
            ),
            code="sample-is-white",
        )
    return ratio * plaque


def _fitted_ratio(sample: Floats, white: Floats, stiffness: float) -> Floats:
    """Minimise |sample - ratio x white|² + |stiffness x the ratio's steps|² (Whittaker's smoother).

    A band far brighter than `stiffness` gets its plain quotient, a dim one leans on its
    neighbours, and one where `white` is 0 lies on the line between them.
    """
    unit = white.mean()
    steps = np.diff(np.eye(len(white)), axis=0) * max(stiffness / unit, _LEAST_STIFFNESS)
    normal_matrix = np.diag((white / unit) ** 2) + steps.T @ steps
    return np.linalg.solve(normal_matrix, sample * white / unit**2).astype(np.float64)


def _is_alike(sample: Floats, white: Floats, noise: float) -> bool:
    """Compare in steps of 20 nm, which average the noise away."""
    difference, light = (v[:400].reshape(-1, 20).mean(axis=1) for v in (sample - white, white))
    return bool((np.abs(difference) <= _PLAQUE_FLATNESS * np.abs(light) + 3 * noise).all())


def _colour_weights() -> Floats:
    """How much each band matters to a colour in daylight; they sum to 1."""
    weights: Floats = spectral_weights(WAVELENGTHS).sum(axis=1)
    return weights / float(weights.sum())


def _noise(spectrum: Floats) -> float:
    """Estimate the detector's noise from the band-to-band jitter where there is least light."""
    surroundings = np.convolve(spectrum, np.ones(3), "valid")
    jitter = np.abs(np.diff(spectrum, 2))[surroundings <= np.quantile(surroundings, 0.2)]
    # For normal noise, a second difference's median size is 0.6745 sqrt(6) deviations.
    return float(np.median(jitter)) / 1.652


def _pool_negatives(ratio: Floats) -> Floats:
    """Average noise below zero with its neighbours. Clipping it would lighten black paint."""
    pooled = ratio.copy()
    for width in _POOL_WIDTHS_NM:
        for bands in np.array_split(pooled, max(len(pooled) // width, 1)):
            if bands.min() < _LOWEST_FACTOR:
                bands[:] = bands.mean()
    return pooled
