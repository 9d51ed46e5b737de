"""Whether a reading can serve a step of a gauge study. Server and station both ask. No I/O."""

from app.rules.schemas.gauges import GaugeStep
from app.rules.schemas.masters import Master
from app.scoring.compare import Incomparable, compare
from app.scoring.reading import Reading
from app.scoring.score import reading_of_class
from formulas.phrases import Phrase


def why_unusable(step: GaugeStep, master: Master, reading: Reading) -> list[str]:
    """Empty if it can. Nothing here tells how far the panel is from the master."""
    reasons: list[str] = []
    serial = reading.instrument and reading.instrument.serial
    if serial and serial != step.serial:
        reasons.append(
            Phrase(
                "This step is for instrument {planned}, not {used}",
                planned=step.serial,
                used=serial,
            )
        )
    try:
        standard = reading_of_class(master.readings, reading.instrument_class)
        compare(standard, reading, master.tolerance)
    except Incomparable as error:
        reasons += error.reasons
    return reasons
