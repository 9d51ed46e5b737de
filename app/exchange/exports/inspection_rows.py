"""Inspections as spreadsheet rows: one each, with its result and its whole reading."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from pydantic_core import to_json
from sqlalchemy import select

from app.files.finishing import WAS_INVALID
from app.foundation.database.database import Database
from app.records.inspections.search import InspectionFilter, cursor_of
from app.records.inspections.store import last_id, with_reading_from_row, with_remarks
from app.records.inspections.tables import inspections
from app.records.trace.readings import traced_ids
from app.rules.schemas.inspections import InspectionWithReading
from app.scoring.reading import Reading
from app.scoring.result import Verdict
from formulas import ANGLES

Cell = str | float | bool | datetime | None

CHUNK = 250
_DIFFERENCES = {
    **{"dE": "delta_e", "dL": "delta_l", "da": "delta_a"},
    **{"db": "delta_b", "dC": "delta_c", "dH": "delta_h"},
}
_SPARKLE = {"Si": "intensity", "Sa": "area", "Sg": "grade"}
_PLAIN = (
    *("master", "master_version", "batch", "model", "part", "zone", "station", "profile"),
    *("marginal", "simulated", "instrument_class", "recorded_by", "software_version"),
)
_SUMMARY = (
    *("id", "plant time", "master", "master version", "batch", "model", "part", "zone", "station"),
    *("verdict", "marginal", "voided", "simulated", "average", "average limit", "maximum"),
    *("maximum limit", "maximum angle", "reasons", "decision", "decision reason", "decided by"),
    *("void reason", "formula", "profile", "requested profile"),
)
_READING = (
    *("illuminant", "observer", "graininess", "faults", "repeats", "repeat spread"),
    *("instrument class", "instrument model", "instrument serial"),
    *("measured at", "recorded at", "recorded by", "software version"),
)
_ORIGIN = ("derived", "vendor status")
_SPECTRA = ("scale", "wavelengths", *(f"spectrum {angle}" for angle in ANGLES))


def headings(*, spectra: bool) -> list[str]:
    by_angle = (*_DIFFERENCES, "L*", "a*", "b*", *_SPARKLE)
    figures = (f"{quantity} {angle}" for quantity in by_angle for angle in ANGLES)
    return [*_SUMMARY, *figures, *_READING, *(_SPECTRA if spectra else ()), *_ORIGIN]


def inspection_rows(
    database: Database, wanted: InspectionFilter, zone: ZoneInfo, *, spectra: bool
) -> Iterator[list[Cell]]:
    names = headings(spectra=spectra)
    for inspection in _inspections(database, wanted):
        cells = _result_cells(inspection, zone) | _reading_cells(inspection)
        cells |= _spectrum_cells(inspection.reading) if spectra else {}
        yield list(map(cells.get, names))


def _inspections(database: Database, wanted: InspectionFilter) -> Iterator[InspectionWithReading]:
    """Those that existed at the start, the latest first. No connection is held between chunks."""
    with database.read() as connection:
        newest_id = last_id(connection)
    cursor = None
    while True:
        with database.read() as connection:
            ids = traced_ids(connection, wanted, CHUNK, cursor)
            rows = connection.execute(select(inspections).where(inspections.c.id.in_(ids)))
            by_id = {row["id"]: with_reading_from_row(row) for row in rows.mappings()}
            chunk = with_remarks(connection, [by_id[each] for each in ids])
        yield from (inspection for inspection in chunk if inspection.id <= newest_id)
        if len(chunk) < CHUNK:
            return
        cursor = cursor_of(chunk[-1])


def _result_cells(inspection: InspectionWithReading, zone: ZoneInfo) -> dict[str, Cell]:
    measured_at = inspection.measured_at.astimezone(zone)
    cells: dict[str, Cell] = {name.replace("_", " "): getattr(inspection, name) for name in _PLAIN}
    cells |= {
        "id": inspection.id,
        # A spreadsheet's dates have no zone, so the exact time is there as text too.
        "plant time": measured_at.replace(tzinfo=None, microsecond=0),
        "measured at": measured_at.isoformat(),
        "recorded at": inspection.recorded_at.astimezone(zone).isoformat(),
        "verdict": inspection.verdict.value,
        "voided": inspection.void is not None,
        "void reason": inspection.void.reason if inspection.void else None,
        "average": inspection.average.value,
        "average limit": inspection.average.limit,
        "maximum": inspection.maximum.value,
        "maximum limit": inspection.maximum.limit,
        "maximum angle": inspection.maximum.angle,
        "reasons": "; ".join(inspection.reasons),
        "formula": inspection.formula.name,
        "requested profile": inspection.profile if inspection.tolerance_from == "request" else None,
    }
    for latest in inspection.decisions[-1:]:
        cells["decision"], cells["decision reason"] = latest.decision.value, latest.reason
        cells["decided by"] = latest.decided_by
    for angle in inspection.angles:
        for heading, name in _DIFFERENCES.items():
            cells[f"{heading} {angle.angle}"] = getattr(angle, name)
    return cells


def _reading_cells(inspection: InspectionWithReading) -> dict[str, Cell]:
    reading, tolerance = inspection.reading, inspection.tolerance
    illuminant = reading.illuminant or tolerance.illuminant
    observer = reading.observer or tolerance.observer
    faults = [" ".join(fault.split()) for fault in reading.faults]
    if inspection.verdict is Verdict.INVALID and not any(faults):
        faults = [WAS_INVALID]
    cells: dict[str, Cell] = {
        "illuminant": illuminant,
        "observer": observer,
        "graininess": reading.graininess,
        "derived": reading.derived,
        "vendor status": reading.vendor_status,
        "faults": "\n".join(faults),
    }
    lab = [angle.batch_lab for angle in inspection.angles]
    if len(lab) < len(reading.angles):
        lab = reading.to_lab(illuminant, observer).tolist()
    for angle, values in zip(reading.angles, lab, strict=True):
        cells[f"L* {angle}"], cells[f"a* {angle}"], cells[f"b* {angle}"] = values
    for key, sparkle in (reading.sparkle or {}).items():
        cells |= {f"{heading} {key}": getattr(sparkle, name) for heading, name in _SPARKLE.items()}
    if reading.instrument:
        cells["instrument model"] = reading.instrument.model
        cells["instrument serial"] = reading.instrument.serial
    if reading.repeats:
        cells["repeats"], cells["repeat spread"] = reading.repeats.count, reading.repeats.spread
    return cells


def _spectrum_cells(reading: Reading) -> dict[str, Cell]:
    """A cell for each spectrum, as the rows of one export may differ in their wavelengths."""
    if reading.spectra is None or reading.wavelengths is None:
        return {}
    cells: dict[str, Cell] = {f"spectrum {a}": _listed(v) for a, v in reading.spectra.items()}
    return cells | {"scale": reading.scale, "wavelengths": _listed(reading.wavelengths)}


def _listed(values: list[float]) -> str:
    return to_json(values)[1:-1].decode().replace(".0,", ",").removesuffix(".0").replace(",", " ")
