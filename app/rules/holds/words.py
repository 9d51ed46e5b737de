"""What people are told about a hold: its way out, and why it is open if its cause has gone."""

from collections.abc import Sequence

from app.rules.counting import arrival_of
from app.rules.coverage import in_words
from app.rules.holds.answers import Review
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.holds import Hold, HoldKind, HoldRecord
from formulas.phrases import Phrase


def way_out(hold: Hold) -> str:
    """What closes an open hold, other than an acceptance."""
    if not hold.is_open:
        return ""
    steps = _steps(hold)
    if isinstance(hold, HoldRecord) and hold.terms.failed_at:
        return Phrase(
            "{steps}. A new reading must cover {what}",
            steps=steps,
            what=in_words(hold.terms.failed_at),
        )
    return steps


def _steps(hold: Hold) -> str:
    zones = _named(hold.zones)
    match hold.kind:
        case HoldKind.FAIL:
            return Phrase(
                "Repair {zones} and measure it again. "
                "If the reading was a mistake, void or relabel it",
                zones=zones,
            )
        case HoldKind.MISMATCH:
            return Phrase(
                "Repair one of {zones} and measure it again. "
                "If a reading was a mistake, void or relabel it",
                zones=zones,
            )
        case HoldKind.WRONG_COLOUR:
            return Phrase(
                "Measure {zones} again, as the ordered colour and model. "
                "If the order is wrong, correct it first",
                zones=zones,
            )
        case HoldKind.REWORK if hold.zones:
            return Phrase("When the rework is done, measure {zones} again", zones=zones)
        case HoldKind.REWORK | HoldKind.REJECTION:
            return Phrase("Send it to rework, or order it again as a new paint cycle")
        case CautionKind.RETESTED:
            return Phrase(
                "Send {zones} to rework, and measure it again once a repair has had its time",
                zones=zones,
            )
        case CautionKind.UNCERTAIN_ORDER:
            return Phrase(
                "Measure {zones} again, at a station or with the right time of day", zones=zones
            )
        case CautionKind.CALIBRATION:
            return Phrase(
                "Check the instrument, then measure {zones} again. "
                "If the failed check was a mistake, void it",
                zones=zones,
            )
        case CautionKind.MASTER_CHANGED:
            return Phrase(
                "Measure {zones} again. If the master or its limits are wrong, correct them",
                zones=zones,
            )
        case CautionKind.LOOK_ALIKE_PART:
            return Phrase(
                "Relabel or void the readings under the other name, and settle any decision there. "
                "After a single fail, you can also measure {zones} again",
                zones=zones,
            )
        case CautionKind.NO_ORDER:
            return Phrase("Send or enter its order")
        case CautionKind.UNSENT_READING:
            return Phrase(
                "Have the station send the reading, mend its file, or measure {zones} again",
                zones=zones,
            )
        case CautionKind.REORDERED:
            return Phrase(
                "Measure {zones} again, or order it again as a new paint cycle", zones=zones
            )
        case CautionKind.RESTORED:
            return Phrase(
                "Repeat any decision or void since the backup. Then confirm it, "
                "or measure {zones} again",
                zones=zones,
            )
        case CautionKind.SIMULATED:
            return Phrase("Measure {zones} with a real instrument", zones=zones)
    return Phrase("Measure {zones} again", zones=zones)


def unanswered(review: Review, hold: HoldRecord) -> str:
    """The reason of the caution on a hold whose cause has gone by an act that closes nothing."""
    return Phrase(
        "An earlier hold is still open: {reason}. {change}, which does not close it. "
        "{way_out}; or have a supervisor confirm it",
        reason=hold.reason,
        change=_what_changed(review, hold),
        way_out=way_out(hold),
    )


def _what_changed(review: Review, hold: HoldRecord) -> str:
    case = review.case
    for attempt in filter(None, map(case.latest.get, hold.zones)):
        is_later = arrival_of(attempt) > hold.terms.last_arrival
        if (
            is_later
            and attempt.id not in hold.inspection_ids
            and (why := review.why_not_new(hold, attempt))
        ):
            return why
    if hold.cycle < review.cycle:
        return Phrase("The body was ordered again, and a new paint cycle was only guessed")
    for inspection_id in (*hold.inspection_ids, *hold.terms.related):
        if (held := review.attempts.get(inspection_id)) and held.voided:
            return Phrase("Inspection {id} was voided or relabelled", id=inspection_id)
    if hold.kind == CautionKind.UNSENT_READING:
        return Phrase("The station no longer has the reading, and never sent it")
    today = case.evidence.today.plans.get(case.model or "")
    if today and today.version != hold.terms.plan_version:
        return Phrase("The plan was changed")
    return Phrase("The body's readings, order or limits have changed")


def _named(zones: Sequence[str | None]) -> object:
    return [
        f"'{zone}'" if zone else Phrase("the place without a zone") for zone in zones
    ] or Phrase("every zone")
