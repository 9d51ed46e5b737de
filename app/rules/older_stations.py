"""What a station of 1.0.0 can take. One reading of 3 or 4 angles spoils a document for it."""

from app.rules.calibration import CalibrationBook
from app.rules.schemas.masters import Master
from app.scoring.reading import Reading


def knows_master(master: Master) -> bool:
    """It would also judge at all angles, whichever the tolerance names."""
    return all(map(_knows_reading, master.readings)) and not master.tolerance.angles


def known_fields_of(master: Master) -> Master:
    """It refuses a field that it does not know."""
    return master.model_copy(update={"unconfirmed_classes": []})


def known_part_of(book: CalibrationBook) -> CalibrationBook:
    """Its own instrument cannot be one of those that are left out."""
    known = {
        serial: checks.model_copy(update={"voided": []})
        for serial, checks in book.instruments.items()
        if checks.reference is None or _knows_reading(checks.reference)
    }
    return book.model_copy(update={"instruments": known})


def _knows_reading(reading: Reading) -> bool:
    return len(reading.angles) not in (3, 4)
