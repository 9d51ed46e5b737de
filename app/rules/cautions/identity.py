"""Doubts whether all of a body's readings have reached it."""

from collections.abc import Iterator

from app.rules.cautions.doubt import Doubt
from app.rules.cycles import is_of_cycle, may_be_of_cycle
from app.rules.evidence import Evidence
from app.rules.schemas.gate import CautionKind
from app.scoring.result import Verdict
from formulas.phrases import Phrase


def identity_doubts(evidence: Evidence) -> Iterator[Doubt]:
    order = evidence.order
    if order is None:
        # Whoever accepts it vouches for these readings, not for the part's next trip.
        newest = max((attempt.id for attempt in evidence.attempts), default=0)
        yield Doubt(CautionKind.NO_ORDER, Phrase("The MES never announced this part"), None, newest)
    for name, attempts in sorted(evidence.look_alikes.items()):
        why = Phrase(
            "The part '{part}' has no order and may be this body. A reading of it did not pass",
            part=name,
        )
        for attempt in attempts:
            counts = is_of_cycle(attempt, order) or may_be_of_cycle(attempt, order)
            if counts and not attempt.voided and attempt.verdict is not Verdict.PASS:
                yield Doubt(CautionKind.LOOK_ALIKE_PART, why, None, attempt.id, [attempt.id])
    for reading in evidence.unsent:
        started = order.cycle_started_at if order else None
        if started and reading.measured_at and reading.measured_at < started:
            continue
        why = Phrase(
            "Station '{station}' has a reading that did not pass, and {state} (zone: {zone})",
            station=reading.station,
            state=Phrase("that was refused") if reading.refused else Phrase("is yet to send it"),
            zone=reading.zone or "–",
        )
        yield Doubt(CautionKind.UNSENT_READING, why, None, f"{reading.station}:{reading.key}")
