"""Inspections to and from their rows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from sqlalchemy import Connection, RowMapping, bindparam, select

from app.core.errors import KeyReused, NotFound
from app.inspections import packing
from app.inspections.remarks import decisions_on, voids_of
from app.inspections.schemas import Inspection, InspectionWithReading
from app.inspections.tables import inspections
from app.scoring.advice import with_advice
from app.scoring.reading import Reading

_PLAIN_COLUMNS = (
    *("master", "master_version", "batch", "model", "part", "zone", "station"),
    *("tolerance_from", "profile", "profile_version", "plan_version"),
    *("instrument_class", "measured_at", "recorded_at", "recorded_by"),
    *("verdict", "marginal", "simulated"),
)
_NOT_IN_DOCUMENT = {*_PLAIN_COLUMNS, "id", "angles", "advice", "reading", "instrument"}
_Inspection = TypeVar("_Inspection", bound=Inspection)

WITHOUT_SPECTRA = select(*(column for column in inspections.c if column.name != "spectra"))
_INSERT = inspections.insert().returning(inspections.c.id)
_READING = select(inspections.c.document, inspections.c.spectra).where(
    inspections.c.id == bindparam("id")
)
_BY_KEY = select(inspections).where(
    inspections.c.recorded_by == bindparam("client"),
    inspections.c.idempotency_key == bindparam("key"),
)


@dataclass(frozen=True)
class Claim:
    """A client's idempotency key, and the fingerprint of the request that it came with."""

    client: str
    key: str
    fingerprint: bytes


def insert_inspection(
    connection: Connection, unsaved: InspectionWithReading, claim: Claim | None
) -> InspectionWithReading:
    """Return the inspection with the id that the database gave it."""
    document = unsaved.model_dump(mode="json", exclude=_NOT_IN_DOCUMENT, exclude_defaults=True)
    document["reading"], spectra = packing.pack_reading(unsaved.reading)
    row = {name: getattr(unsaved, name) for name in _PLAIN_COLUMNS} | {
        "average": unsaved.average.value,
        "maximum": unsaved.maximum.value,
        "idempotency_key": claim and claim.key,
        "fingerprint": claim and claim.fingerprint,
        "figures": packing.pack_figures(unsaved.angles),
        "document": packing.pack_document(document),
        "spectra": spectra,
    }
    return unsaved.model_copy(update={"id": connection.execute(_INSERT, row).scalar_one()})


def find_claimed(connection: Connection, claim: Claim) -> InspectionWithReading | None:
    """The inspection that an earlier request with this key stored."""
    row = connection.execute(_BY_KEY, {"client": claim.client, "key": claim.key}).mappings().first()
    if row is None:
        return None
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
    document, spectra = connection.execute(_READING, {"id": inspection_id}).one()
    return packing.unpack_reading(packing.unpack_document(document)["reading"], spectra)


def with_remarks(connection: Connection, found: Sequence[_Inspection]) -> list[_Inspection]:
    """The same inspections, each with its decisions and its void."""
    ids = [inspection.id for inspection in found]
    made, voided = decisions_on(connection, ids), voids_of(connection, ids)
    return [
        each.model_copy(update={"decisions": made.get(each.id, []), "void": voided.get(each.id)})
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
