"""What stands behind the verdicts: the terms, the instruments and their calibration."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, Connection, select

from app.records.fleet.state import calibration_state
from app.records.inspections.packing import unpack_document
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.store import inspections_by_id
from app.records.inspections.tables import inspections
from app.records.lots.store import of_lot
from app.rules.calibration import CalibrationState, CalibrationStatus
from app.rules.schemas.bodies import Body
from app.rules.schemas.inspections import Inspection

_TERMS = ("master", "master_version", "tolerance_from", "profile", "profile_version")
_CALIBRATION_MOMENTS = 50


@dataclass(frozen=True, order=True)
class Instrument:
    instrument_class: str
    model: str
    serial: str


@dataclass(frozen=True)
class Evidence:
    # One inspection for each set of limits and versions, with the number that it stands for.
    terms: list[tuple[Inspection, int]]
    moments: dict[Instrument, list[datetime]]


def lot_evidence(connection: Connection, batch: str, supplier: str = "") -> Evidence:
    return _gather(connection, *of_lot(batch, supplier), NOT_VOIDED)


def body_evidence(connection: Connection, body: Body) -> Evidence:
    standing = [zone.inspection_id for zone in body.zones if zone.inspection_id]
    return _gather(connection, inspections.c.id.in_(standing))


def _gather(connection: Connection, *which: ColumnElement[bool]) -> Evidence:
    columns = inspections.c[*_TERMS, "model", "plan_version", "instrument_class"]
    statement = select(*columns, *inspections.c["id", "measured_at", "document"]).where(*which)
    examples: dict[object, int] = {}
    counts: dict[int, int] = defaultdict(int)
    moments = defaultdict(list)
    with connection.execute(statement.execution_options(yield_per=1000)) as rows:
        for row in rows:
            document = unpack_document(row.document)
            by_plan = (row.model, row.plan_version) if row.tolerance_from == "zone" else None
            method = repr([document[name] for name in ("tolerance", "formula", "software_version")])
            counts[examples.setdefault((row[: len(_TERMS)], by_plan, method), row.id)] += 1
            identity = document["reading"].get("instrument") or {}
            model, serial = identity.get("model") or "", identity.get("serial") or ""
            moments[Instrument(row.instrument_class, model, serial)].append(row.measured_at)
    found = inspections_by_id(connection, list(counts))
    return Evidence(
        [(found[each], counts[each]) for each in sorted(counts)],
        {instrument: sorted(times) for instrument, times in moments.items()},
    )


def worst_calibration(
    connection: Connection, serial: str, moments: Sequence[datetime]
) -> tuple[CalibrationState, int]:
    """With the number of moments, spread from the first to the last, that were looked up."""
    last, steps = len(moments) - 1, _CALIBRATION_MOMENTS - 1
    picks = sorted({last * step // steps for step in range(steps + 1)}, reverse=True)
    states = (calibration_state(connection, serial, moments[n]) for n in picks)
    return max(states, key=_severity), len(picks)


def _severity(state: CalibrationState) -> int:
    """Readings under no policy must not hide behind later ones that were calibrated."""
    order = (CalibrationStatus.OK, CalibrationStatus.NOT_SET, CalibrationStatus.OVERDUE)
    return (*order, CalibrationStatus.FAILED).index(state.status)
