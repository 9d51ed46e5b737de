"""What each kind of caution means, for a plant that chooses its rules and for a lot's summary."""

from collections.abc import Iterable

from app.rules.schemas.gate import Caution, CautionKind

MEANINGS = {
    CautionKind.UNCERTAIN_ORDER: "A pass is not known to be later than the fail or rework it ends",
    CautionKind.RETESTED: "A zone passed after too many tries, or too soon after a rework",
    CautionKind.REPEATED_READING: "A reading has exactly the numbers of another, or the master's",
    CautionKind.CALIBRATION: "A check was overdue or failed, or the next tile check failed",
    CautionKind.MASTER_CHANGED: "A reading would not pass under today's master and limits",
    CautionKind.LOOK_ALIKE_PART: "A reading under a nearly equal name did not pass",
    CautionKind.NO_ORDER: "The MES never announced the part",
    CautionKind.UNSENT_READING: "A station still has a reading that did not pass",
    CautionKind.OLD_EVIDENCE: "A reading is older than the rules allow",
    CautionKind.SIMULATED: "A reading is simulated",
    CautionKind.UNANSWERED_HOLD: "The cause of a hold has gone, but nobody has answered the hold",
    CautionKind.REORDERED: "The body was ordered again after it left, or with another lot",
    CautionKind.RESTORED: "The database was restored, so readings and decisions may be missing",
}


def worth_showing(cautions: Iterable[Caution]) -> list[Caution]:
    """For pages and PDFs: a plant that does not hold on a missing order need not read of it."""
    return [
        each
        for each in cautions
        if each.kind is not CautionKind.NO_ORDER or each.holds or each.accepted_by
    ]
