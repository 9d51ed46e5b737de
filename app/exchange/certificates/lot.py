"""A paint lot's certificate."""

from collections.abc import Sequence, Set

from sqlalchemy import Connection, func, select

from app.core.settings import Settings
from app.exchange.certificates import plots
from app.exchange.certificates.cells import RESULT_COLUMNS, result_cells, verdict_cell, with_notes
from app.exchange.certificates.document import Certificate
from app.exchange.certificates.evidence import Evidence, lot_evidence
from app.exchange.certificates.holds import add_lot_holds
from app.exchange.certificates.reservations import (
    lot_decisions,
    lot_notes,
    lot_reservations,
    superseded_among,
)
from app.exchange.certificates.sections import (
    add_cautions,
    add_decisions,
    add_instruments,
    add_limits,
)
from app.records.decisions.lapsed import lapsed_among
from app.records.inspections.search import NOT_VOIDED, InspectionQuery, list_inspections
from app.records.inspections.store import inspections_by_id
from app.records.inspections.tables import inspections
from app.records.lots.schemas import Lot, LotGroup, Spread
from app.records.lots.store import get_lot, lot_filter, of_lot, supplier_of_lot
from app.rules.schemas.bodies import BodyVerdict
from app.rules.schemas.fields import Purpose
from app.rules.schemas.inspections import Inspection
from app.standards.masters.store import get_master

READINGS_LISTED = 100
_SUPERSEDED = "Measured again since, so not counted"
_SPREADS = {
    "ΔL*": "delta_l",
    "Δa*": "delta_a",
    "Δb*": "delta_b",
    "ΔC*": "delta_c",
    "ΔH*": "delta_h",
}


def lot_certificate(
    connection: Connection,
    batch: str,
    settings: Settings,
    issued_by: str,
    supplier: str | None = None,
) -> Certificate:
    supplier = supplier_of_lot(connection, batch, supplier)
    own = of_lot(batch, supplier)
    evidence = lot_evidence(connection, batch, supplier)
    query = InspectionQuery(**lot_filter(batch, supplier), voided=False, limit=READINGS_LISTED)
    latest = list_inspections(connection, query)
    decided = lot_decisions(connection, batch, supplier)
    voided = connection.scalar(select(func.count(inspections.c.id)).where(*own, ~NOT_VOIDED))
    # Last, so that a reading which arrives meanwhile is never listed without being judged.
    lot = get_lot(connection, batch, supplier)

    passes = lot.verdict is BodyVerdict.PASS
    certificate = Certificate(
        kind="lot",
        subject=f"{batch} from {supplier}" if supplier else batch,
        verdict=lot.verdict,
        simulated=lot.simulated,
        settings=settings,
        issued_by=issued_by,
        reasons=["Every reading that stands is within its limits."] if passes else lot.reasons,
        marginal=lot.marginal > 0,
        reservations=lot_reservations(connection, batch, lot=lot),
        notes=lot_notes(connection, lot),
    )
    codes = sorted({example.master for example, _ in evidence.terms})
    colours = "; ".join(f"{code}: {get_master(connection, code).name}" for code in codes)
    fails = f" ({lot.superseded_fails} had failed)" if lot.superseded_fails else ""
    certificate.facts(
        [
            *([("Supplier", supplier)] if supplier else []),
            ("Colour", colours or "–"),
            ("First measured", certificate.time(lot.first_measured_at)),
            ("Last measured", certificate.time(lot.measured_at)),
            ("Passed", f"{lot.passed}, of which {lot.marginal} marginal"),
            ("Failed or invalid", f"{lot.failed} failed, {lot.invalid} invalid"),
            ("Not counted", f"{lot.superseded} measured again{fails}, {voided} voided"),
        ]
    )
    add_lot_holds(certificate, lot)
    add_cautions(certificate, lot.cautions)
    for group in lot.groups:
        _add_group(certificate, group, evidence)
        _add_effects(certificate, group)
    add_limits(certificate, evidence)
    add_instruments(connection, certificate, evidence)
    add_decisions(certificate, decided, lapsed_among(connection, decided))
    if latest.next:
        _add_failures(connection, certificate, lot)
    which = f"The latest {READINGS_LISTED}" if latest.next else "All"
    note = f"{which} that are not voided. A later reading of a part's zone replaces an earlier one."
    superseded = superseded_among(connection, batch, {each.id for each in latest.items}, supplier)
    _add_readings(certificate, "Readings", note, latest.items, superseded)
    return certificate


def _add_group(certificate: Certificate, group: LotGroup, evidence: Evidence) -> None:
    if not group.angles:
        return
    certificate.section(
        f"Difference from {group.master}",
        f"Lot minus master, as mean ± standard deviation. Readings: {group.count}, "
        f"by instrument class {group.instrument_class}.",
        room=plots.HEIGHT + 60,
    )
    curves = [
        plots.Curve(name, {each.angle: getattr(each.delta_e, figure) for each in group.angles})
        for name, figure in (("Mean", "mean"), ("Largest", "maximum"), ("Smallest", "minimum"))
    ]
    limits = {e.maximum.limit for e, _ in evidence.terms if e.master == group.master}
    certificate.add(
        plots.delta_e_plot("ΔE at each angle", curves if group.count > 1 else curves[:1], limits)
    )
    certificate.table(
        [("Angle", 40), (">ΔE", 0), *((f">{symbol}", 0) for symbol in _SPREADS)],
        [
            [
                f"{each.angle}°",
                _spread(each.delta_e, sign=""),
                *(_spread(getattr(each, name)) for name in _SPREADS.values()),
            ]
            for each in group.angles
        ],
    )


def _add_effects(certificate: Certificate, group: LotGroup) -> None:
    if not group.effects:
        return
    certificate.section("Sparkle and graininess", group.effects_note)
    certificate.table(
        [("Quantity", 0), (">Readings", 60), (">Lot", 110), (">Lot minus master", 110)],
        [
            [
                each.title,
                str(each.count),
                _spread(each.value, sign=""),
                _spread(each.difference) if each.difference else "–",
            ]
            for each in group.effects
        ],
    )


def _spread(spread: Spread, sign: str = "+") -> str:
    mean = f"{spread.mean:{sign}z.2f}".replace("-", "−")
    return mean if spread.sd is None else f"{mean} ± {spread.sd:.2f}"


def _add_failures(connection: Connection, certificate: Certificate, lot: Lot) -> None:
    found = inspections_by_id(connection, lot.failed_ids)
    note = f"The latest {len(found)} of {lot.failed}." if len(found) < lot.failed else ""
    _add_readings(certificate, "Failed readings", note, [found[each] for each in lot.failed_ids])


def _purpose(reading: Inspection) -> str | None:
    return None if reading.purpose is Purpose.PRODUCTION else f"Purpose: {reading.purpose}"


def _add_readings(
    certificate: Certificate,
    title: str,
    note: str,
    readings: Sequence[Inspection],
    superseded: Set[int] = frozenset(),
) -> None:
    if not readings:
        return
    certificate.section(title, note)
    certificate.table(
        [("Id", 44), ("Measured", 76), ("Part and zone", 0), ("Verdict", 48), *RESULT_COLUMNS],
        [
            [
                str(each.id),
                certificate.time(each.measured_at),
                with_notes(
                    ", ".join(filter(None, [each.part, each.zone])) or "–",
                    [_purpose(each), *each.reasons, _SUPERSEDED if each.id in superseded else None],
                ),
                verdict_cell(each.verdict, each.marginal),
                *result_cells(each),
            ]
            for each in readings
        ],
    )
