"""Catalogues from the database: the whole for a station, an excerpt for one reading."""

import hashlib

from sqlalchemy import Connection, func, select, true

from app.catalogue.catalogue import Catalogue
from app.core.version import SOFTWARE_VERSION
from app.inspections.schemas import NewInspection
from app.masters.schemas import Master
from app.masters.store import MASTERS, find_master
from app.orders.store import LAST_POSITION, find_order, open_orders
from app.orders.tables import orders
from app.plans.schemas import Plan
from app.plans.store import PLANS, find_plan, plan_in_force
from app.profiles.schemas import Profile
from app.profiles.store import PROFILES

MAX_CACHED_ORDERS = 5000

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
_master, _profile = MASTERS.newest.subquery(), PROFILES.newest.subquery()
_MASTER_AND_PROFILE = select(_master, _profile).outerjoin_from(_master, _profile, true())


def catalogue_etag(connection: Connection) -> str:
    state = (SOFTWARE_VERSION, *map(str, connection.execute(_STATE).one()))
    return f'"{hashlib.sha256(repr(state).encode()).hexdigest()[:32]}"'


def load_catalogue(connection: Connection) -> Catalogue:
    return Catalogue(
        masters=MASTERS.all(connection),
        profiles=PROFILES.all(connection),
        plans=PLANS.all(connection),
        orders=open_orders(connection, MAX_CACHED_ORDERS),
    )


def load_excerpt(connection: Connection, new: NewInspection) -> Catalogue:
    """Only what this inspection names: one query, unless it has a part or a model."""
    master, profile = _master_and_profile(connection, new)
    order = find_order(connection, new.part) if new.part else None
    model = new.model or (order.model if order else None)
    plan = _plan_for(connection, model, new) if model else None
    return Catalogue.model_construct(
        masters={master.code: master} if master else {},
        profiles={profile.name: profile} if profile else {},
        plans={plan.model: plan} if plan else {},
        orders={order.part: order} if order else {},
    )


def _master_and_profile(
    connection: Connection, new: NewInspection
) -> tuple[Master | None, Profile | None]:
    if new.profile is None:
        return find_master(connection, new.master), None
    found = connection.execute(_MASTER_AND_PROFILE, {"code": new.master, "name": new.profile})
    if (row := found.mappings().first()) is None:
        return None, None
    master, profile = ({c.name: row[c] for c in part.c} for part in (_master, _profile))
    return Master(**master), Profile(**profile) if profile["name"] else None


def _plan_for(connection: Connection, model: str, new: NewInspection) -> Plan | None:
    plan = find_plan(connection, model)
    if plan and new.zone and new.measured_at and not plan.zone(new.zone):
        # A late upload is not lost because its zone has left the plan since.
        earlier = plan_in_force(connection, model, new.measured_at)
        if earlier and earlier.zone(new.zone):
            return earlier
    return plan
