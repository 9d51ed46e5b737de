"""Correcting fields. They never change a verdict, so this needs no void and closes no hold."""

from collections.abc import Mapping

from sqlalchemy import Connection, select

from app.core.errors import NotFound
from app.foundation.access.audit import record_change
from app.foundation.events.log import EventKind, append_event
from app.records.bodies.judging import body_row, unknown_part
from app.records.inspections.fields import field_rows
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.store import get_inspection
from app.records.inspections.tables import MAKES_BODY, inspection_fields, inspections
from app.records.lots.counting import count_in_lots
from app.rules.schemas.inspections import Inspection, supplier_of
from app.rules.schemas.orders import Order
from app.standards.fields.store import FieldBook
from app.standards.orders.store import find_order, save_order

Correction = Mapping[str, str | None]


def correct_inspection(
    connection: Connection, inspection_id: int, correction: Correction, actor: str
) -> dict[str, str]:
    """Returns the fields that it then has. A change is audited, and raises an event."""
    book, inspection = FieldBook(connection), get_inspection(connection, inspection_id)
    fields = _corrected(book, inspection.fields, correction)
    if fields == inspection.fields:
        return fields
    changed = [name for name in correction if fields.get(name) != inspection.fields.get(name)]
    own = inspection_fields.delete().filter_by(inspection_id=inspection_id)
    connection.execute(own.where(inspection_fields.c.name.in_(changed)))
    new = {name: fields[name] for name in changed if name in fields}
    if new:
        rows = field_rows(inspection_id, inspection.measured_at, new, ())
        connection.execute(inspection_fields.insert(), rows)
    _follow_supplier(connection, inspection, book.supplier_in(fields))
    data = {"inspection_id": inspection_id, "part": inspection.part, "fields": fields}
    data["before"] = inspection.fields
    record_change(connection, actor, "inspection.fields-changed", str(inspection_id), data)
    append_event(connection, EventKind.FIELDS_CHANGED, str(inspection_id), data, inspection.station)
    return fields


def correct_body(connection: Connection, part: str, correction: Correction, actor: str) -> None:
    """Its order, and each reading of its present paint cycle."""
    if (row := body_row(connection, part)) is None:
        raise NotFound(unknown_part(part))
    order = find_order(connection, part)
    if (
        order
        and (fields := _corrected(FieldBook(connection), order.fields, correction)) != order.fields
    ):
        save_order(connection, order.model_copy(update={"fields": fields}))
        detail = {"part": part, "before": order.fields, "fields": fields}
        record_change(connection, actor, "order.fields-changed", part, detail)
    for inspection_id in _readings_of(connection, part, row["cycle"]):
        correct_inspection(connection, inspection_id, correction, actor)


def inherit_from_order(connection: Connection, order: Order) -> None:
    """An order that comes late, or is corrected, passes its fields on to the readings so far.

    A value that a reading came with, or was given by a supervisor, stays.
    """
    ids, own = _readings_of(connection, order.part, order.cycle), inspection_fields.c
    if not ids:
        return
    of_them = own.inspection_id.in_(ids)
    connection.execute(inspection_fields.delete().where(of_them, own.inherited))
    kept = set(connection.execute(select(own.inspection_id, own.name).where(of_them)))
    times = select(*inspections.c["id", "measured_at"]).where(inspections.c.id.in_(ids))
    rows = [
        row
        for inspection_id, measured_at in connection.execute(times)
        for row in field_rows(inspection_id, measured_at, order.fields, order.fields)
        if (inspection_id, row["name"]) not in kept
    ]
    if rows:
        connection.execute(inspection_fields.insert(), rows)


def _readings_of(connection: Connection, part: str, cycle: int) -> list[int]:
    own = select(inspections.c.id).filter_by(part=part, cycle=cycle).where(MAKES_BODY, NOT_VOIDED)
    return list(connection.scalars(own))


def _corrected(
    book: FieldBook, fields: Mapping[str, str], correction: Correction
) -> dict[str, str]:
    given = book.put_in_use({name: value for name, value in correction.items() if value})
    return {name: value for name, value in fields.items() if name not in correction} | given


def _follow_supplier(connection: Connection, inspection: Inspection, named: str | None) -> None:
    """An incoming reading moves to the lot of its corrected supplier."""
    supplier = supplier_of(inspection.purpose, named)
    if supplier == inspection.supplier:
        return
    moved = inspections.update().filter_by(id=inspection.id).values(supplier=supplier)
    connection.execute(moved)
    if inspection.void is None:
        count_in_lots(connection, [inspection], -1)
        count_in_lots(connection, [inspection.model_copy(update={"supplier": supplier})])
