"""What older stations can take.

One reading of 3 or 4 angles spoils a document for 1.0.0, and one unknown caution for 1.1.0.
"""

from app.rules.calibration import CalibrationBook
from app.rules.evidence import JudgedEvidence
from app.rules.schemas.gate import KINDS_OF_1_1_0, ReleaseRules
from app.rules.schemas.masters import Master
from app.scoring.reading import Reading


def knows_master(master: Master) -> bool:
    """It would also judge at all angles, whichever the tolerance names."""
    return all(map(_knows_reading, master.readings)) and not master.tolerance.angles


def known_fields_of(master: Master) -> Master:
    """It refuses a field that it does not know."""
    return master.model_copy(update={"unconfirmed_classes": [], "purpose_profiles": {}})


def known_part_of(book: CalibrationBook) -> CalibrationBook:
    """Its own instrument cannot be one of those that are left out."""
    known = {
        serial: checks.model_copy(update={"voided": []})
        for serial, checks in book.instruments.items()
        if checks.reference is None or _knows_reading(checks.reference)
    }
    return book.model_copy(update={"instruments": known})


def rules_before_holds(rules: ReleaseRules) -> ReleaseRules:
    """It knows neither `except` nor the later kinds. The server's answer still holds on them."""
    known = [kind for kind in KINDS_OF_1_1_0 if rules.holds_on(kind)]
    as_it_is = rules.hold_on == "all" and not rules.excepted
    return rules if as_it_is else rules.model_copy(update={"hold_on": known, "excepted": []})


def evidence_before_holds(judged: JudgedEvidence) -> JudgedEvidence:
    """It judges the evidence by its own older gate, and lets a body go only if the server does."""
    evidence, release = judged.evidence, judged.release
    known = [caution for caution in release.cautions if caution.kind in KINDS_OF_1_1_0]
    # Where the server lets the body go, a caution that the older gate still sees must not hold it.
    rules = rules_before_holds(evidence.rules)
    rules = rules.model_copy(update={"hold_on": []}) if release.may_leave else rules
    return JudgedEvidence(
        evidence=evidence.model_copy(update={"rules": rules}),
        release=release.model_copy(update={"cautions": known}),
    )


def _knows_reading(reading: Reading) -> bool:
    return len(reading.angles) not in (3, 4)
