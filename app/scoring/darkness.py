"""Spectra so dark that they may have been divided by 100 once too often."""

from app.scoring.reading import Reading
from formulas.phrases import Phrase

TOO_DARK = Phrase(
    "The spectra are very dark at every angle. Unless the paint is jet black, they were divided "
    "by 100 twice: check the scale"
)
# Real paint reflects up to 490 % near the gloss, and under 100 % away from it. A hundredth of
# that cannot be told from jet black, so such a reading gets a word and is still judged.
_BRIGHTEST_FACTOR, _DARKEST_FACTOR = 0.05, 0.01


def is_suspiciously_dark(reading: Reading) -> bool:
    full_scale = 100 if reading.scale == "percent" else 1
    darkest = _DARKEST_FACTOR
    for values in (reading.spectra or {}).values():
        mean = sum(values) / len(values) / full_scale
        if mean >= _BRIGHTEST_FACTOR:
            return False
        darkest = min(darkest, mean)
    return darkest < _DARKEST_FACTOR
