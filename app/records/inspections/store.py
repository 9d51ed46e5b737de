"""Inspections to and from their rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import Connection, RowMapping, bindparam, func, select

from app.core.errors import KeyReused, NotFound
from app.records.inspections import packing
from app.records.inspections.fields import fields_of
from app.records.inspections.remarks import decisions_on, voids_of
from app.records.inspections.tables import inspections
from app.rules.likeness import numbers_digest
from app.rules.schemas.inspections import Inspection, InspectionWithReading
from app.scoring.advice import with_advice
from app.scoring.reading import Reading

_PLAIN_COLUMNS = (
    *("master", "master_version", "batch", "model", "part", "zone", "station"),
    *("tolerance_from", "profile", "profile_version", "plan_version"),
    *("instrument_class", "measured_at", "timing", "recorded_at", "recorded_by"),
    *("verdict", "marginal", "simulated", "purpose", "history", "supplier"),
)
_NOT_IN_DOCUMENT = {*_PLAIN_COLUMNS, "id", "angles", "advice", "reading", "instrument"}
_Inspection = TypeVar("_Inspection", bound=Inspection)

WITHOUT_SPECTRA = select(*(column for column in inspections.c if column.name != "spectra"))
_INSERT = inspections.insert()
_READINGS = select(*inspections.c["id", "document", "spectra"]).where(
    inspections.c.id.in_(bindparam("ids"))
)
_LAST_ID = select(func.coalesce(func.max(inspections.c.id), 0))
_BY_KEYS = select(inspections).where(
    inspections.c.recorded_by.in_(bindparam("clients")),
    inspections.c.idempotency_key.in_(bindparam("keys")),
)


@dataclass(frozen=True)
class Claim:
    """An idempotency key, and the fingerprint of the request that it came with."""

    key: str
    fingerprint: bytes


def last_id(connection: Connection) -> int:
    """Writers take turns, so each can number its inspections on from this, leaving no gaps."""
    return int(connection.execute(_LAST_ID).scalar_one())


def row_of(
    inspection: InspectionWithReading, reading: packing.PackedReading, claim: Claim | None
) -> dict[str, Any]:
    document = inspection.model_dump(mode="json", exclude=_NOT_IN_DOCUMENT, exclude_defaults=True)
    document["reading"], spectra = reading
    return {name: getattr(inspection, name) for name in _PLAIN_COLUMNS} | {
        "id": inspection.id,
        "instrument_serial": inspection.instrument_serial,
        "digest": numbers_digest(inspection.reading),
        "arrival": None,
        "cycle": 1,
        "average": inspection.average.value,
        "maximum": inspection.maximum.value,
        "idempotency_key": claim and claim.key,
        "fingerprint": claim and claim.fingerprint,
        "figures": packing.pack_figures(inspection.angles),
        "document": packing.pack_document(document),
        "spectra": spectra,
    }


def insert_rows(connection: Connection, rows: Sequence[dict[str, Any]]) -> None:
    connection.execute(_INSERT, rows)


def claimed_rows(
    connection: Connection, keys: Collection[tuple[str, str]]
) -> dict[tuple[str, str], RowMapping]:
    """What earlier requests stored, by client and idempotency key."""
    if not keys:
        return {}
    wanted = {"clients": list({client for client, _ in keys}), "keys": [key for _, key in keys]}
    rows = connection.execute(_BY_KEYS, wanted).mappings()
    return {(row["recorded_by"], row["idempotency_key"]): row for row in rows}


def replay(row: RowMapping, claim: Claim) -> InspectionWithReading:
    if row["fingerprint"] != claim.fingerprint:
        raise KeyReused(
            f"This Idempotency-Key belongs to inspection {row['id']}, which had another body. "
            "Use a new key for each reading."
        )
    return with_reading_from_row(row)


def get_inspection(connection: Connection, inspection_id: int) -> InspectionWithReading:
    statement = select(inspections).where(inspections.c.id == inspection_id)
    row = connection.execute(statement).mappings().first()
    if row is None:
        raise NotFound(f"There is no inspection with id {inspection_id}.")
    return with_remarks(connection, [with_reading_from_row(row)])[0]


def get_reading(connection: Connection, inspection_id: int) -> Reading:
    return get_readings(connection, [inspection_id])[inspection_id]


def get_readings(connection: Connection, ids: Collection[int]) -> dict[int, Reading]:
    rows = connection.execute(_READINGS, {"ids": list(ids)}).all() if ids else ()
    return {
        inspection_id: packing.unpack_reading(packing.unpack_document(document)["reading"], spectra)
        for inspection_id, document, spectra in rows
    }


def with_remarks(connection: Connection, found: Sequence[_Inspection]) -> list[_Inspection]:
    """The same inspections, each with its decisions, its void and its fields as they are now."""
    if not (ids := [inspection.id for inspection in found]):
        return []
    made, voided = decisions_on(connection, ids), voids_of(connection, ids)
    fields = fields_of(connection, ids)
    return [
        each.model_copy(
            update={
                "decisions": made.get(each.id, []),
                "void": voided.get(each.id),
                "fields": fields.get(each.id, {}),
            }
        )
        for each in found
    ]


def inspections_by_id(connection: Connection, ids: Collection[int]) -> dict[int, Inspection]:
    if not ids:
        return {}
    rows = connection.execute(WITHOUT_SPECTRA.where(inspections.c.id.in_(ids))).mappings()
    return {row["id"]: inspection_from_row(row) for row in rows}


def inspection_from_row(row: RowMapping) -> Inspection:
    fields, _ = _unpack(row)
    return with_advice(Inspection.model_validate(fields))


def with_reading_from_row(row: RowMapping) -> InspectionWithReading:
    fields, description = _unpack(row)
    fields["reading"] = packing.unpack_reading(description, row["spectra"])
    return with_advice(InspectionWithReading.model_validate(fields))


def _unpack(row: RowMapping) -> tuple[dict[str, Any], dict[str, Any]]:
    fields = packing.unpack_document(row["document"])
    description = fields.pop("reading")
    fields |= {name: row[name] for name in ("id", *_PLAIN_COLUMNS)}
    fields["angles"] = packing.unpack_figures(row["figures"])
    fields["instrument"] = description.get("instrument")
    return fields, description
