"""Inspections as spreadsheet rows: one each, with its result and its whole reading.

Cells come straight from the stored rows: building and checking a result for each took most of an
export's time.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json
from sqlalchemy import select

from app.exchange.exports.cells import Cell, Numbers
from app.files.fields import export_headings
from app.files.finishing import WAS_INVALID
from app.foundation.database.database import Database
from app.records.inspections import packing
from app.records.inspections.fields import fields_of
from app.records.inspections.remarks import decisions_on, voids_of
from app.records.inspections.search import InspectionFilter
from app.records.inspections.store import last_id
from app.records.inspections.tables import inspections
from app.records.inspections.timeline import time_cursor
from app.records.trace.readings import traced_ids
from app.rules.schemas.fields import PlantField
from app.rules.schemas.remarks import Decision, Void
from app.scoring.result import Verdict
from app.scoring.tolerance import Method
from formulas import ANGLES

Stored = Mapping[str, Any]

CHUNK = 250
_DIFFERENCES = {
    **{"dE": "delta_e", "dL": "delta_l", "da": "delta_a"},
    **{"db": "delta_b", "dC": "delta_c", "dH": "delta_h"},
}
_LAB = ("L*", "a*", "b*")
_SPARKLE = {"Si": "intensity", "Sa": "area", "Sg": "grade"}
_PLAIN = {
    name.replace("_", " "): name
    for name in (
        *("id", "master", "master_version", "batch", "model", "part", "zone", "station", "profile"),
        *(
            "verdict",
            "marginal",
            "simulated",
            "average",
            "maximum",
            "instrument_class",
            "recorded_by",
        ),
        *("purpose", "supplier", "history"),
    )
}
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
_ORIGIN = ("derived", "vendor status", "purpose", "supplier", "history")
_SPECTRA = ("scale", "wavelengths", *(f"spectrum {angle}" for angle in ANGLES))
_FIGURES = (*_DIFFERENCES, *_LAB)
_FIGURE_COLUMNS = np.array(
    [
        packing.FIGURES.index(name)
        for name in (*_DIFFERENCES.values(), "batch_l", "batch_a", "batch_b")
    ]
)
_USUAL = Method()


def headings(*, spectra: bool, fields: Sequence[PlantField] = ()) -> list[str]:
    by_angle = (*_FIGURES, *_SPARKLE)
    figures = (f"{quantity} {angle}" for quantity in by_angle for angle in ANGLES)
    ours = [*_SUMMARY, *figures, *_READING, *(_SPECTRA if spectra else ()), *_ORIGIN]
    return [*ours, *export_headings(fields, ours)]


def inspection_rows(
    database: Database,
    wanted: InspectionFilter,
    zone: ZoneInfo,
    *,
    spectra: bool,
    fields: Sequence[PlantField] = (),
) -> Iterator[list[Cell]]:
    """Those that existed at the start, the latest first. No connection is held between chunks."""
    blank: dict[str, Cell] = dict.fromkeys(headings(spectra=spectra))
    with database.read() as connection:
        newest_id = last_id(connection)
    cursor = None
    while True:
        with database.read() as connection:
            ids = traced_ids(connection, wanted, CHUNK, cursor)
            rows = connection.execute(select(inspections).where(inspections.c.id.in_(ids)))
            keys = list(rows.keys())
            by_id = {row.id: dict(zip(keys, row, strict=True)) for row in rows.all()}
            made, voided = decisions_on(connection, ids), voids_of(connection, ids)
            values = fields_of(connection, ids) if fields else {}
        for row in (by_id[each] for each in ids if each <= newest_id):
            document = packing.unpack_document(row["document"])
            cells = blank | _result_cells(row, document, zone)
            cells |= _remark_cells(made.get(row["id"], ()), voided.get(row["id"]))
            cells |= _reading_cells(row, document)
            _add_figures(cells, row, document["reading"])
            if spectra and row["spectra"]:
                cells |= _spectrum_cells(document["reading"], row["spectra"])
            own = values.get(row["id"], {})
            yield [*cells.values(), *(own.get(field.name) for field in fields)]
        if len(ids) < CHUNK:
            return
        cursor = time_cursor(by_id[ids[-1]]["measured_at"], ids[-1])


def _result_cells(row: Stored, document: Stored, zone: ZoneInfo) -> dict[str, Cell]:
    measured_at = row["measured_at"].astimezone(zone)
    return {heading: row[name] for heading, name in _PLAIN.items()} | {
        # A spreadsheet's dates have no zone, so the exact time is there as text too.
        "plant time": measured_at.replace(tzinfo=None, microsecond=0),
        "measured at": measured_at.isoformat(),
        "recorded at": row["recorded_at"].astimezone(zone).isoformat(),
        "average limit": document["average"]["limit"],
        "maximum limit": document["maximum"]["limit"],
        "maximum angle": document["maximum"]["angle"],
        "reasons": "; ".join(document["reasons"]),
        "formula": document["formula"]["name"],
        "requested profile": row["profile"] if row["tolerance_from"] == "request" else None,
        "software version": document["software_version"],
    }


def _remark_cells(decisions: Sequence[Decision], void: Void | None) -> dict[str, Cell]:
    cells: dict[str, Cell] = {
        "voided": void is not None,
        "void reason": void.reason if void else None,
    }
    for latest in decisions[-1:]:
        cells["decision"], cells["decision reason"] = latest.decision.value, latest.reason
        cells["decided by"] = latest.decided_by
    return cells


def _reading_cells(row: Stored, document: Stored) -> dict[str, Cell]:
    """A stored document leaves out whatever has its default value."""
    reading, tolerance = document["reading"], document["tolerance"]
    illuminant = reading.get("illuminant") or tolerance.get("illuminant", _USUAL.illuminant)
    observer = reading.get("observer") or tolerance.get("observer", _USUAL.observer)
    faults = [" ".join(fault.split()) for fault in reading.get("faults", ())]
    if row["verdict"] == Verdict.INVALID and not any(faults):
        faults = [WAS_INVALID]
    instrument, repeats = reading.get("instrument", {}), reading.get("repeats", {})
    return {
        "illuminant": illuminant,
        "observer": observer,
        "graininess": reading.get("graininess"),
        "derived": reading.get("derived", False),
        "vendor status": reading.get("vendor_status"),
        "faults": "\n".join(faults),
        "instrument model": instrument.get("model"),
        "instrument serial": instrument.get("serial"),
        "repeats": repeats.get("count"),
        "repeat spread": repeats.get("spread"),
    }


def _add_figures(cells: dict[str, Any], row: Stored, reading: Stored) -> None:
    """Each in one step into the row's own cells, as there are over sixty of them."""
    figures = packing.figure_rows(row["figures"])
    judged, angles = (*figures[:, 0].tolist(),), (*(reading.get("spectra") or reading["lab"]),)
    values = figures.take(_FIGURE_COLUMNS, axis=1).ravel().tolist()
    cells.update(zip(_by_angle(_FIGURES, judged), values, strict=True))
    if len(judged) < len(angles):
        whole = packing.unpack_reading(reading, row["spectra"])
        lab = whole.to_lab(cells["illuminant"], cells["observer"]).ravel().tolist()
        cells.update(zip(_by_angle(_LAB, angles), lab, strict=True))
    for angle, sparkle in reading.get("sparkle", {}).items():
        for heading, name in _SPARKLE.items():
            cells[f"{heading} {angle}"] = sparkle.get(name)


@lru_cache(maxsize=256)
def _by_angle(quantities: tuple[str, ...], angles: tuple[str | float, ...]) -> list[str]:
    return [f"{quantity} {int(angle)}" for angle in angles for quantity in quantities]


def _spectrum_cells(reading: Stored, spectra: bytes) -> dict[str, Cell]:
    """A cell for each spectrum, as the rows of one export may differ in their wavelengths."""
    names = _by_angle(("spectrum",), (*reading["spectra"],))
    listed = _listed(packing.spectra_values(spectra).reshape(len(names), -1))
    cells: dict[str, Cell] = dict(zip(names, listed, strict=True))
    return cells | {"scale": reading["scale"], "wavelengths": _grid((*reading["wavelengths"],))}


@lru_cache(maxsize=16)
def _grid(wavelengths: tuple[float, ...]) -> Numbers:
    return _listed(np.array([wavelengths]))[0]


def _listed(rows: NDArray[np.float64]) -> list[Numbers]:
    texts = [to_json(values)[1:-1].decode().replace(",", " ") for values in rows.tolist()]
    if np.count_nonzero(np.rint(rows) == rows):
        texts = [text.replace(".0 ", " ").removesuffix(".0") for text in texts]
    return list(map(Numbers, texts))
