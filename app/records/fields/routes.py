from typing import Annotated

from fastapi import Query

from app.core.paging import Page
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.bodies.store import get_body
from app.records.fields import changes
from app.records.fields.values import values_in_use
from app.records.inspections.routes import InspectionId
from app.records.inspections.store import get_inspection
from app.rules.schemas.bodies import Body
from app.rules.schemas.fields import FieldCorrection, ValueQuery
from app.rules.schemas.inspections import InspectionWithReading
from app.standards.fields.routes import NameOfField
from app.standards.orders.routes import PartName

router = api_router("Fields")


@router.get("/fields/{name}/values")
def list_values(
    name: NameOfField, query: Annotated[ValueQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[str]:
    """The values that readings have for a field, in alphabetical order."""
    with database.read() as connection:
        return values_in_use(connection, name, query)


@router.post("/inspections/{id}/fields")
def correct_inspection(
    id: InspectionId, correction: FieldCorrection, caller: Supervisor, database: TheDatabase
) -> InspectionWithReading:
    """Correct or add a stored reading's fields. Its verdict and its holds stay as they are."""
    with database.write() as connection:
        changes.correct_inspection(connection, id, correction.fields, caller.name)
        return get_inspection(connection, id)


@router.post("/bodies/{part:path}/fields")
def correct_body(
    part: PartName, correction: FieldCorrection, caller: Supervisor, database: TheDatabase
) -> Body:
    """Correct or add fields on a body's order, and on all readings of its present paint cycle."""
    with database.write() as connection:
        changes.correct_body(connection, part, correction.fields, caller.name)
        return get_body(connection, part)
