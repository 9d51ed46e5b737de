"""Recording that a body has left the plant, and closing its order."""

from sqlalchemy import Connection

from app.core.errors import Conflict
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.records.bodies.judging import rejudge_bodies, settled_body
from app.records.bodies.tables import bodies, dispatches
from app.records.inspections.store import last_id
from app.rules.gate import release_of
from app.rules.schemas.bodies import Body, Dispatch
from app.rules.schemas.orders import Order
from app.standards.orders.store import close_order, get_order


def dispatch_body(connection: Connection, part: str, actor: str) -> Dispatch:
    """Record that a body left, and close its order. Said again, it gives the same record."""
    body = settled_body(connection, part)
    if not body.may_leave:
        raise Conflict(f"'{part}' may not leave. {'. '.join(body.release_reasons)}.")
    is_ordered = body.order is not None and body.order.open
    if body.dispatch and not is_ordered:
        return body.dispatch
    if is_ordered:
        close_order(connection, part, actor)
    record = _record(connection, body, actor)
    record_change(connection, actor, "body.dispatched", part, {"cycle": body.cycle})
    return record


def close_and_dispatch(connection: Connection, part: str, actor: str) -> Order:
    """Close an order. A body that may leave has then left; a held one stays as it is."""
    was_open = get_order(connection, part).open
    body = settled_body(connection, part)
    order = close_order(connection, part, actor)
    if body.may_leave and (was_open or not body.dispatch):
        _record(connection, body, actor)
    elif was_open:
        connection.execute(bodies.update().filter_by(part=part).values(changed_at=utc_now()))
    return order


def _record(connection: Connection, body: Body, actor: str) -> Dispatch:
    row = {
        "part": body.part,
        "cycle": body.cycle,
        "dispatched_at": utc_now(),
        "dispatched_by": actor,
        "release": release_of(body).model_dump(mode="json"),
        "inspection_ids": [zone.inspection_id for zone in body.zones if zone.inspection_id],
        "last_inspection": last_id(connection),
    }
    inserted = connection.execute(dispatches.insert().returning(dispatches.c.id), row)
    record = Dispatch.model_validate({"id": inserted.scalar_one(), **row})
    rejudge_bodies(connection, {}, also=[body.part], actor=actor)
    return record
