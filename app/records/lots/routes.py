from typing import Annotated

from fastapi import Path, Query

from app.core.paging import Page
from app.core.schema import Name
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.lots import store
from app.records.lots.schemas import Lot, LotChoice, LotQuery, LotSummary
from app.scoring.examples import LOT

router = api_router("Lots")

_ANY = LotChoice()
LotName = Annotated[Name, Path(examples=[LOT])]


@router.get("/lots")
def list_lots(
    query: Annotated[LotQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[LotSummary]:
    """Paint lots with their counts, one entry per master, the latest measured first."""
    with database.read() as connection:
        return store.list_lots(connection, query)


@router.get("/lots/{batch:path}")
def get_lot(
    batch: LotName,
    _caller: Reader,
    database: TheDatabase,
    choice: Annotated[LotChoice, Query()] = _ANY,
) -> Lot:
    """A paint lot's verdict, and its mean and spread at each angle."""
    with database.read() as connection:
        return store.get_lot(connection, batch, store.chosen_supplier(connection, choice))
