"""Holds and dispatches to and from their rows."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from sqlalchemy import Connection, RowMapping, bindparam, select

from app.core.paging import Page, page_of
from app.records.bodies.tables import dispatches, holds
from app.rules.gate import as_shown
from app.rules.schemas.bodies import Dispatch
from app.rules.schemas.holds import Hold, HoldQuery, HoldRecord

# A hold's id is its body's row id times this, plus its number. So it is known before it is stored.
HOLDS_PER_BODY = 1_000_000
_NOBODY = "paintqc"
_STORED = set(HoldRecord.model_fields) - {"way_out"}
_CLOSING = {name for name in _STORED if name.startswith("closed_")}
_OF_PARTS = select(holds).where(holds.c.part.in_(bindparam("parts"))).order_by(holds.c.id)
_DISPATCHES = select(dispatches).where(dispatches.c.part.in_(bindparam("parts")))
_CLOSE = holds.update().where(holds.c.id == bindparam("hold_id"), holds.c.closed_how.is_(None))


def holds_of(connection: Connection, parts: Collection[str]) -> dict[str, list[HoldRecord]]:
    """Open and closed ones, oldest first."""
    found = defaultdict(list)
    for row in connection.execute(_OF_PARTS, {"parts": list(parts)}).mappings():
        found[row["part"]].append(hold_from_row(row))
    return found


def dispatches_of(connection: Connection, parts: Collection[str]) -> dict[str, list[Dispatch]]:
    """Oldest first."""
    found = defaultdict(list)
    rows = connection.execute(_DISPATCHES, {"parts": list(parts)}).mappings() if parts else ()
    for row in sorted(rows, key=lambda row: row["id"]):
        found[row["part"]].append(Dispatch(**row))
    return found


def hold_from_row(row: RowMapping) -> HoldRecord:
    return HoldRecord(**{name: row[name] for name in _STORED})


def changed_holds(stored: Iterable[HoldRecord], now: Iterable[HoldRecord]) -> list[HoldRecord]:
    """Those that judging has raised or closed."""
    was_open = {hold.id: hold.is_open for hold in stored}
    return [hold for hold in now if was_open.get(hold.id) != hold.is_open]


def store_holds(
    connection: Connection,
    stored: Sequence[HoldRecord],
    now: Iterable[HoldRecord],
    actor: str | None,
) -> None:
    """Add the new ones and close the closed. Nothing else of a hold is ever written again."""
    known, raised, closed = {hold.id for hold in stored}, [], []
    for hold in changed_holds(stored, now):
        row = {name: getattr(hold, name) for name in _STORED}
        row["closed_by"] = None if hold.is_open else hold.closed_by or actor or _NOBODY
        if hold.id in known:
            closed.append({name: row[name] for name in _CLOSING} | {"hold_id": hold.id})
        else:
            raised.append(
                row | {"terms": hold.terms.model_dump(mode="json", exclude_defaults=True)}
            )
    for statement, rows in ((holds.insert(), raised), (_CLOSE, closed)):
        if rows:
            connection.execute(statement, rows)


def list_stored_holds(connection: Connection, query: HoldQuery) -> Page[Hold]:
    """The last raised first."""
    statement = select(holds).order_by(holds.c.position.desc()).limit(query.limit + 1)
    if query.open is not None:
        is_open = holds.c.closed_how.is_(None)
        statement = statement.where(is_open if query.open else ~is_open)
    if query.kind:
        statement = statement.filter_by(kind=query.kind)
    if query.after:
        statement = statement.where(holds.c.position < query.after)
    rows = connection.execute(statement).mappings().all()
    positions = {row["id"]: row["position"] for row in rows}
    found = [as_shown(hold_from_row(row)) for row in rows]
    return page_of(found, query.limit, lambda hold: positions[hold.id])
