from typing import Annotated

from fastapi import Path, Query

from app.core.paging import Page
from app.core.schema import Name
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.moved import moved_names
from app.rules.schemas.orders import Order, OrderQuery
from app.scoring.examples import PART
from app.standards.orders import store

router = api_router("Orders")

PartName = Annotated[Name, Path(examples=[PART])]


@router.get("/orders")
def list_orders(
    query: Annotated[OrderQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[Order]:
    """Orders, the last changed first."""
    with database.read() as connection:
        return store.list_orders(connection, query)


@router.get("/orders/{part:path}")
def get_order(part: PartName, _caller: Reader, database: TheDatabase) -> Order:
    """What one body is to be."""
    with database.read() as connection:
        return store.get_order(connection, part)


__getattr__ = moved_names(close_order="app.records.intake.routes")
