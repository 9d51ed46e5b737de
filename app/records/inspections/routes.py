from typing import Annotated

from fastapi import Path

from app.core.schema import Id
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.inspections import store
from app.rules.schemas.inspections import InspectionWithReading

router = api_router("Inspections")

InspectionId = Annotated[Id, Path(examples=[1])]


@router.get("/inspections/{id}")
def get_inspection(
    id: InspectionId, _caller: Reader, database: TheDatabase
) -> InspectionWithReading:
    """One result, with its reading exactly as it was sent."""
    with database.read() as connection:
        return store.get_inspection(connection, id)
