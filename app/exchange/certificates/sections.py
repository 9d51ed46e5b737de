"""The sections that all certificates share: limits, instruments, calibration and decisions."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from sqlalchemy import Connection

from app.exchange.certificates.cells import with_notes
from app.exchange.certificates.document import Cell, Certificate
from app.exchange.certificates.evidence import Evidence, worst_calibration
from app.foundation.pdf import style
from app.foundation.pdf.style import paragraph
from app.rules.calibration import CalibrationStatus, CheckState
from app.rules.cautions.meanings import worth_showing
from app.rules.schemas.gate import Caution
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.remarks import Decision
from app.scoring.limits import TITLES
from app.scoring.result import Result
from app.scoring.tolerance import QuantityLimit

_DECISIONS_LISTED = 100
_IDS_LISTED = 12
_STATUS_WORDS = {
    CalibrationStatus.NOT_SET: ("No policy", style.MUTED),
    CalibrationStatus.OK: ("In date", style.PASS),
    CalibrationStatus.OVERDUE: ("OVERDUE", style.FAIL),
    CalibrationStatus.FAILED: ("FAILED", style.FAIL),
}


def add_cautions(certificate: Certificate, cautions: Sequence[Caution]) -> None:
    if not (cautions := worth_showing(cautions)):
        return
    certificate.section(
        "Cautions", "Reasons to doubt the readings, and what the rules make of them."
    )
    certificate.table(
        [("Kind", 90), ("Reason", 0), ("Inspections", 90), ("Effect", 90)],
        [
            [each.kind.value, each.reason, _some_ids(each.inspection_ids), _effect(each)]
            for each in cautions
        ],
    )


def _some_ids(ids: Sequence[int]) -> str:
    return ", ".join([*map(str, ids[:_IDS_LISTED]), *(["…"] if ids[_IDS_LISTED:] else [])]) or "–"


def _effect(caution: Caution) -> str:
    if caution.accepted_by:
        return f"Accepted by {caution.accepted_by}"
    return "Holds" if caution.holds else "Noted"


def add_limits(
    certificate: Certificate, evidence: Evidence, others: Sequence[tuple[Cell, Result]] = ()
) -> None:
    judged: list[tuple[Cell, Result]] = [
        (with_notes(f"{e.master}, version {e.master_version}", [_source(e), f"Readings: {n}"]), e)
        for e, n in evidence.terms
    ]
    rows: list[list[Cell]] = [
        [subject, _limits(result), _method(result), result.software_version]
        for subject, result in (*judged, *others)
    ]
    if rows:
        certificate.section(
            "Limits and versions", "Values are judged unrounded, and one on its limit passes."
        )
        certificate.table([("Master", 0), ("Limits", 0), ("Method", 0), ("paintqc", 44)], rows)


def _source(inspection: Inspection) -> str:
    sources = []
    if inspection.tolerance_from == "zone":
        sources.append(f"the plan for {inspection.model}, version {inspection.plan_version}")
    if inspection.profile:
        sources.append(f"profile {inspection.profile}, version {inspection.profile_version}")
    return f"Limits from {'; '.join(sources) or 'the master'}"


def _limits(result: Result) -> Cell:
    tolerance = result.tolerance
    warning = f"Marginal above {100 * tolerance.warning:g} %" if tolerance.warning else None
    return with_notes(
        f"Average ΔE ≤ {tolerance.average:g}, maximum ΔE ≤ {tolerance.maximum:g}"
        + _at(tolerance.angles),
        [*map(_further_limit, tolerance.limits), warning],
    )


def _at(angles: Sequence[int] | None) -> str:
    return " at " + ", ".join(f"{angle}°" for angle in angles) if angles else ""


def _further_limit(limit: QuantityLimit) -> str:
    sides = (("≥", limit.lower), ("≤", limit.upper))
    bounds = " and ".join(f"{sign} {bound:g}" for sign, bound in sides if bound is not None)
    return f"{TITLES[limit.quantity]}{_at(limit.angles)} {bounds}"


def _method(result: Result) -> Cell:
    tolerance = result.tolerance
    k = ":".join(f"{factor:g}" for factor in tolerance.k.as_tuple())
    return with_notes(
        f"{result.formula.name}, {tolerance.illuminant}/{tolerance.observer}°, k {k}",
        [", ".join(_parameter(name, value) for name, value in result.formula.parameters.items())],
    )


def _parameter(name: str, value: float | str) -> str:
    return f"{name}={value}" if isinstance(value, str) else f"{name}={value:g}"


def add_instruments(connection: Connection, certificate: Certificate, evidence: Evidence) -> None:
    rows: list[list[Cell]] = []
    for instrument, moments in sorted(evidence.moments.items()):
        serial = f"Serial {instrument.serial}" if instrument.serial else "No serial was recorded"
        name = with_notes(instrument.model or "Model not recorded", [serial])
        first, last = certificate.time(moments[0]), certificate.time(moments[-1])
        used = with_notes(str(len(moments)), [first if first == last else f"{first} to {last}"])
        calibration = _calibration(connection, certificate, instrument.serial, moments)
        rows.append([name, instrument.instrument_class, used, calibration])
    if rows:
        certificate.section(
            "Instruments and calibration", "The worst state at the time of reading."
        )
        columns = [("Instrument", 125), ("Class", 60), ("Readings", 135), ("Calibration", 0)]
        certificate.table(columns, rows)


def _calibration(
    connection: Connection, certificate: Certificate, serial: str, moments: list[datetime]
) -> Cell:
    if not serial:
        return paragraph("Unknown", 8, style.CAUTION, bold=True)
    state, looked_up = worst_calibration(connection, serial, moments)
    word, colour = _STATUS_WORDS[state.status]
    notes = [
        _last_check(certificate, "White calibration", state.white),
        _last_check(certificate, "Tile check", state.tile),
        *state.problems,
    ]
    if looked_up < len(moments):
        notes.append(f"Looked up for {looked_up} readings, spread from the first to the last")
    return [paragraph(word, 8, colour, bold=True), *(paragraph(n, 7, style.MUTED) for n in notes)]


def _last_check(certificate: Certificate, name: str, check: CheckState) -> str:
    if check.last is None:
        return f"{name}: none on record"
    off_by = "" if check.last.difference is None else f", ΔE*ab {check.last.difference:.2f}"
    fault = ", failed" if check.last.fault else ""
    return f"{name}: {certificate.time(check.last.performed_at)}{off_by}{fault}"


def add_decisions(
    certificate: Certificate, decisions: Sequence[Decision], lapsed: Mapping[int, str] | None = None
) -> None:
    """`lapsed` gives the reason for each that is no longer in force, by its id."""
    if not decisions:
        return
    note = "A decision stands beside the computed verdict and never replaces it."
    if len(decisions) > _DECISIONS_LISTED:
        note += f" These are the latest {_DECISIONS_LISTED} of {len(decisions)}."
    certificate.section("Decisions", note)
    certificate.table(
        [("When", 76), ("About", 80), ("Decision", 52), ("By", 90), ("Reason", 0)],
        [
            _decision_row(certificate, each, (lapsed or {}).get(each.id))
            for each in decisions[-_DECISIONS_LISTED:]
        ],
    )


def _decision_row(certificate: Certificate, made: Decision, why_lapsed: str | None) -> list[Cell]:
    word = made.decision.capitalize()
    notes = [f"Rework {zone}" for zone in made.zones]
    return [
        certificate.time(made.decided_at),
        f"Inspection {made.inspection_id}" if made.inspection_id else "The body",
        paragraph(f"{word}, lapsed", 8, style.MUTED)
        if why_lapsed
        else paragraph(word, 8, bold=True),
        made.decided_by,
        with_notes(made.reason, [*notes, why_lapsed and f"No longer in force. {why_lapsed}"]),
    ]
