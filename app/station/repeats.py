"""Several readings of one spot, as one."""

from collections.abc import Iterable, Sequence

from app.scoring.averaging import average_readings
from app.scoring.reading import Reading
from app.scoring.score import apart
from formulas.phrases import Phrase

_MOST_FAULTS = 20


def mean_within(readings: Sequence[Reading], max_spread: float | None) -> Reading:
    """The mean, with a fault if the readings disagree by more than `max_spread`."""
    mean = average_readings(readings)
    faults: list[str] = []
    if any(reading.instrument != mean.instrument for reading in readings):
        faults.append(Phrase("The instrument was changed between repeats. Measure again"))
    if mean.repeats and max_spread and mean.repeats.spread > max_spread:
        faults.append(
            Phrase(
                "The {count} readings disagree: their spread of {value} is over {limit}. "
                "Hold the instrument flat and still on one clean spot, and measure again",
                count=len(readings),
                **apart(mean.repeats.spread, max_spread),
            )
        )
    return with_faults(mean, faults)


def with_faults(reading: Reading, faults: Iterable[str]) -> Reading:
    return reading.model_copy(update={"faults": [*reading.faults, *faults][:_MOST_FAULTS]})
