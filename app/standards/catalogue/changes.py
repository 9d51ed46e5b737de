"""What has changed in the catalogue since a station last asked.

A cursor carries times beside its counts, which tell a restored database from the one that it
replaced. Whenever it does not fit, the answer is the whole catalogue.

The whole has only the newest open orders, and a station begins anew once as many have changed
since. So no station's copy grows without end, even if the MES never closes an order.
"""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, RowMapping, func, select

from app.core.schema import Model, Time, utc_now
from app.core.version import SOFTWARE_VERSION
from app.rules.schemas.catalogue import MAX_CACHED_ORDERS, CatalogueChanges, PlantFacts
from app.standards.catalogue.tables import restores
from app.standards.fields.store import all_fields
from app.standards.masters.store import MASTERS
from app.standards.orders.store import LAST_POSITION, order_from
from app.standards.orders.tables import orders
from app.standards.plans.store import PLANS
from app.standards.profiles.store import PROFILES
from app.standards.profiles.versions import Versions
from app.standards.release_rules.store import find_rules

_STANDARDS: dict[str, Versions[Any]] = {"masters": MASTERS, "profiles": PROFILES, "plans": PLANS}
_STATE = select(
    LAST_POSITION.scalar_subquery(),
    *(
        select(figure).scalar_subquery()
        for each in _STANDARDS.values()
        for figure in (func.count(each.table.c.version), func.max(each.table.c.created_at))
    ),
)
_ORDERS_LOOKED_AT = 100
_LAST_RESTORE = select(restores.c.restored_at).order_by(restores.c.id.desc()).limit(1)

# How many versions a table has, and when the last was made.
_Mark = tuple[int, Time | None]


class _Cursor(Model):
    software: str = SOFTWARE_VERSION
    at: Time
    # Of the last order that was sent, and of the last that there was when the whole began.
    position: int = Field(ge=0, le=2**53)
    began_at: int = Field(ge=0, le=2**53)
    marks: dict[str, _Mark]


def catalogue_changes(
    connection: Connection, since: str, time_zone: str, limit: int = MAX_CACHED_ORDERS
) -> CatalogueChanges:
    """With at most `limit` orders, the earliest changed first."""
    # Taken first: a change made while loading then comes again at the next poll.
    position, *figures = connection.execute(_STATE).one()
    marks = dict(zip(_STANDARDS, zip(figures[::2], figures[1::2], strict=True), strict=True))
    now = _Cursor(at=utc_now(), position=position, began_at=position, marks=marks)
    seen = _parsed(since)
    if seen and not _fits(connection, seen, now):
        seen = None
    unchanged = seen is not None and (seen.position, seen.marks) == (now.position, now.marks)
    began_at = seen.began_at if seen else position
    after = seen.position if seen else _before_the_newest_open(connection, position)
    rows = [] if unchanged else _orders_between(connection, after, began_at, position, limit + 1)
    more = len(rows) > limit
    reached = rows[limit - 1]["position"] if more else position
    now = now.model_copy(update={"position": reached, "began_at": began_at})
    return CatalogueChanges(
        cursor=since if unchanged else urlsafe_b64encode(now.model_dump_json().encode()).decode(),
        whole=seen is None,
        plant=plant_facts(connection, time_zone),
        orders=list(map(order_from, rows[:limit])),
        more=more,
        **{
            name: _standards_after(connection, name, seen)
            if not seen or seen.marks[name] != now.marks[name]
            else []
            for name in _STANDARDS
        },
    )


def plant_facts(connection: Connection, time_zone: str) -> PlantFacts:
    uses_orders = bool(connection.scalar(LAST_POSITION))
    restored_at = connection.scalar(_LAST_RESTORE)
    return PlantFacts(
        time_zone=time_zone,
        uses_orders=uses_orders,
        rules=find_rules(connection),
        fields=[each for each in all_fields(connection).values() if not each.retired],
        restores=restored_at.isoformat() if restored_at else "",
    )


def _parsed(cursor: str) -> _Cursor | None:
    try:
        return _Cursor.model_validate_json(urlsafe_b64decode(cursor))
    except ValueError:
        return None


def _fits(connection: Connection, seen: _Cursor, now: _Cursor) -> bool:
    """What the station saw is still how this database began."""
    if (seen.software, seen.marks.keys()) != (now.software, now.marks.keys()):
        return False
    if not 0 <= now.position - seen.began_at <= MAX_CACHED_ORDERS:
        return False
    below = select(orders.c.announced_at).where(orders.c.position <= seen.position)
    latest = connection.scalars(below.order_by(orders.c.position.desc()).limit(_ORDERS_LOOKED_AT))
    if max(latest, default=seen.at) > seen.at or seen.position > now.position:
        return False
    return all(
        mark == now.marks[name] or mark[0] == _count_until(connection, name, mark[1])
        for name, mark in seen.marks.items()
    )


def _count_until(connection: Connection, name: str, moment: datetime | None) -> int | None:
    if moment is None:
        return 0
    table = _STANDARDS[name].table
    return connection.scalar(select(func.count()).where(table.c.created_at <= moment))


def _standards_after(connection: Connection, name: str, seen: _Cursor | None) -> list[Any]:
    versions = _STANDARDS[name]
    if seen is None or (moment := seen.marks[name][1]) is None:
        return list(versions.all(connection).values())
    table = versions.table
    keys = select(table.c[versions.key]).where(table.c.created_at > moment).distinct()
    return [versions.get(connection, key) for key in connection.scalars(keys).all()]


def _before_the_newest_open(connection: Connection, last: int) -> int:
    position = orders.c.position
    newest = select(position).filter_by(open=True).where(position <= last).order_by(position.desc())
    return connection.scalar(newest.offset(MAX_CACHED_ORDERS).limit(1)) or 0


def _orders_between(
    connection: Connection, after: int, began_at: int, last: int, limit: int
) -> list[RowMapping]:
    """Those that were closed before the whole began are left out: the station never had them."""
    position = orders.c.position
    page = select(orders).order_by(position)
    older = page.filter_by(open=True).where(position > after, position <= began_at)
    rows = list(connection.execute(older.limit(limit)).mappings()) if after < began_at else []
    later = page.where(position > max(after, began_at), position <= last)
    return [*rows, *connection.execute(later.limit(limit - len(rows))).mappings()]
