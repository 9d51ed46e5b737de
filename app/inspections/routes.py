from typing import Annotated

from fastapi import Path, Query

from app.access.guard import Reader
from app.api.routing import TheDatabase, api_router
from app.core.paging import Page
from app.core.schema import Id
from app.inspections import search, store
from app.inspections.schemas import Inspection, InspectionWithReading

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
