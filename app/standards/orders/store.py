"""Orders to and from their rows. Announcing one also judges its body: see app.records.intake."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import Connection, RowMapping, bindparam, func, select, union

from app.core.errors import NotFound
from app.core.paging import Page, page_of
from app.foundation.access.audit import record_change
from app.rules.schemas.orders import Order, OrderQuery
from app.standards.orders.tables import orders

LAST_POSITION = select(func.coalesce(func.max(orders.c.position), 0))
_BY_PART = select(orders).where(orders.c.part == bindparam("part"))
_BY_PARTS = select(orders).where(orders.c.part.in_(bindparam("parts")))
_SEARCHED = 20_000
_NEWEST_FIRST = select(orders).order_by(orders.c.position.desc())


def find_order(connection: Connection, part: str) -> Order | None:
    row = connection.execute(_BY_PART, {"part": part}).mappings().first()
    return order_from(row) if row else None


def find_orders(connection: Connection, parts: Collection[str]) -> dict[str, Order]:
    rows = connection.execute(_BY_PARTS, {"parts": list(parts)}).mappings()
    return {row["part"]: order_from(row) for row in rows}


def get_order(connection: Connection, part: str) -> Order:
    if (order := find_order(connection, part)) is None:
        raise NotFound(f"There is no order for the part '{part}'.")
    return order


def list_orders(
    connection: Connection, query: OrderQuery, search: str | None = None
) -> Page[Order]:
    """`search` finds a whole number at any age, and a piece of one among the latest orders."""
    statement = _NEWEST_FIRST.limit(query.limit + 1)
    if search:
        latest = orders.c.position > connection.execute(LAST_POSITION).scalar_one() - _SEARCHED
        alike = select(orders.c.part).where(
            latest, orders.c.part.icontains(search, autoescape=True)
        )
        whole = select(orders.c.part).filter_by(part=search)
        statement = statement.where(orders.c.part.in_(union(alike, whole)))
    if query.open is not None:
        statement = statement.where(orders.c.open == query.open)
    if query.after:
        statement = statement.where(orders.c.position < query.after)
    rows = connection.execute(statement).mappings().all()
    positions = {row["part"]: row["position"] for row in rows}
    return page_of(
        [order_from(row) for row in rows], query.limit, lambda order: positions[order.part]
    )


def open_orders(connection: Connection, limit: int) -> dict[str, Order]:
    rows = connection.execute(_NEWEST_FIRST.filter_by(open=True).limit(limit)).mappings()
    return {row["part"]: order_from(row) for row in rows}


def save_order(connection: Connection, order: Order) -> None:
    row: dict[str, Any] = dict(order, position=connection.execute(LAST_POSITION).scalar_one() + 1)
    row["history"] = order.history.model_dump(mode="json", exclude_defaults=True)
    connection.execute(orders.delete().where(orders.c.part == order.part))
    connection.execute(orders.insert(), row)


def close_order(connection: Connection, part: str, actor: str) -> Order:
    """The order alone. `app.records.bodies.dispatch` also records that its body left."""
    order = get_order(connection, part)
    if order.open:
        order = order.model_copy(update={"open": False})
        save_order(connection, order)
        record_change(connection, actor, "order.closed", part, {})
    return order


def order_from(row: RowMapping) -> Order:
    return Order(**{name: row[name] for name in Order.model_fields})
