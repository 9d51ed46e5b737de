"""Catalogues from the database: the whole for a station, an excerpt for one reading."""

import hashlib
from collections.abc import Callable, Iterable
from functools import cache, partial

from sqlalchemy import Connection, func, select

from app.core.version import SOFTWARE_VERSION
from app.rules.catalogue import Catalogue
from app.rules.older_stations import known_fields_of, knows_master
from app.rules.schemas.catalogue import MAX_CACHED_ORDERS
from app.rules.schemas.fields import Purpose
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Plan
from app.standards.masters.store import MASTERS, find_master
from app.standards.orders.store import LAST_POSITION, find_orders, open_orders
from app.standards.orders.tables import orders
from app.standards.plans.store import PLANS, find_plan, plan_in_force
from app.standards.profiles.store import PROFILES

HeldUnder = Callable[[NewInspection], Plan | None]

# Versions are only ever added. The times tell a restored database from the one that it replaced.
_STATE = select(
    *(
        select(figure).scalar_subquery()
        for table in (MASTERS.table, PROFILES.table, PLANS.table)
        for figure in (func.count(table.c.version), func.max(table.c.created_at))
    ),
    LAST_POSITION.scalar_subquery(),
    select(orders.c.announced_at).order_by(orders.c.position.desc()).limit(1).scalar_subquery(),
)


def catalogue_etag(connection: Connection) -> str:
    state = (SOFTWARE_VERSION, *map(str, connection.execute(_STATE).one()))
    return f'"{hashlib.sha256(repr(state).encode()).hexdigest()[:32]}"'


def load_catalogue(connection: Connection) -> Catalogue:
    return Catalogue(
        masters={
            code: known_fields_of(m)
            for code, m in MASTERS.all(connection).items()
            if knows_master(m)
        },
        profiles=PROFILES.all(connection),
        plans=PLANS.all(connection),
        orders=open_orders(connection, MAX_CACHED_ORDERS),
    )


class Excerpts:
    """The parts of the catalogue that inspections name, each read once per write transaction."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._master = cache(partial(find_master, connection))
        self._profile = cache(partial(PROFILES.find, connection))
        self._latest_plan = cache(partial(find_plan, connection))
        self._orders: dict[str, Order | None] = {}

    def read_orders(self, parts: Iterable[str | None]) -> None:
        """In one statement, where `naming` would take one for each."""
        if unread := {part for part in parts if part and part not in self._orders}:
            self._orders |= dict.fromkeys(unread) | find_orders(self._connection, unread)

    def order_of(self, part: str | None) -> Order | None:
        self.read_orders([part])
        return self._orders.get(part or "")

    def naming(self, new: NewInspection, held_under: HeldUnder | None = None) -> Catalogue:
        """`held_under` gives the plan that had a zone, if the body is held for that zone."""
        master = self._master(new.master)
        if master and master.retired and new.measured_at and new.measured_at < master.created_at:
            # It waited in a station's spool or in a file meanwhile.
            master = MASTERS.last_in_use(self._connection, new.master)
        named = new.profile or (master.profile_for(new.purpose) if master else None)
        profile = self._profile(named) if named else None
        order = self.order_of(new.part) if new.purpose is Purpose.PRODUCTION else None
        model = new.model or (order.model if order else None)
        plan = self._plan(model, new) if model else None
        if held_under and plan and new.zone and not plan.zone(plan.spelling_of(new.zone)):
            plan = held_under(new) or plan
        return Catalogue(
            masters={master.code: master} if master else {},
            profiles={profile.name: profile} if profile else {},
            plans={plan.model: plan} if plan else {},
            orders={order.part: order} if order else {},
        )

    def _plan(self, model: str, new: NewInspection) -> Plan | None:
        plan = self._latest_plan(model)
        if plan and new.zone and new.measured_at and not plan.zone(plan.spelling_of(new.zone)):
            # A late upload is not lost because its zone has left the plan since.
            earlier = plan_in_force(self._connection, model, new.measured_at)
            if earlier and earlier.zone(earlier.spelling_of(new.zone)):
                return earlier
        return plan
