from typing import Annotated

from fastapi import Query

from app.core.paging import Page
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.inspections.search import InspectionQuery
from app.records.trace.lots import TracedLot, traced_lots
from app.records.trace.readings import TraceQuery, trace_inspections
from app.rules.schemas.inspections import Inspection

router = api_router("Inspections")
lot_router = api_router("Lots")


@router.get("/inspections")
def list_inspections(
    query: Annotated[TraceQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[Inspection]:
    """Results without their readings, the latest measurement first."""
    with database.read() as connection:
        return trace_inspections(connection, query)


@lot_router.get("/trace/lots")
def list_traced_lots(
    query: Annotated[InspectionQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[TracedLot]:
    """The lots of the inspections that match, the latest measured first. It reads every match."""
    with database.read() as connection:
        return traced_lots(connection, query)
