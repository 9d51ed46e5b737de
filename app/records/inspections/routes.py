from typing import Annotated

from fastapi import Path, Query

from app.core.paging import Page
from app.core.schema import Id
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.inspections import search, store
from app.rules.schemas.inspections import Inspection, InspectionWithReading

router = api_router("Inspections")

InspectionId = Annotated[Id, Path(examples=[1])]


@router.get("/inspections")
def list_inspections(
    query: Annotated[search.InspectionQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[Inspection]:
    """Results without their readings, the latest measurement first."""
    with database.read() as connection:
        return search.list_inspections(connection, query)


@router.get("/inspections/{id}")
def get_inspection(
    id: InspectionId, _caller: Reader, database: TheDatabase
) -> InspectionWithReading:
    """One result, with its reading exactly as it was sent."""
    with database.read() as connection:
        return store.get_inspection(connection, id)
