from typing import Annotated

from fastapi import Path, Query, Request, Response

from app.core.paging import Page
from app.core.progress import OnProgress
from app.core.schema import Code
from app.exchange.imports import mappings
from app.exchange.imports.importing import import_file
from app.exchange.imports.schemas import (
    ImportQuery,
    ImportReport,
    MappingQuery,
    NewMapping,
    SavedMapping,
)
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.progress import answer_with_progress
from app.foundation.api.routing import api_router
from app.scoring import examples

router = api_router("Files")

MappingName = Annotated[Code, Path(examples=["example-layout"])]

_EXAMPLE_FILE = "Master,Batch,Angle,L* (D65/10),a* (D65/10),b* (D65/10)\n" + "".join(
    f"{examples.MASTER_CODE},{examples.LOT},{angle},{','.join(map(str, lab))}\n"
    for angle, lab in examples.BATCH_READING["lab"].items()
)
_FILE_BODY = {
    "description": "The file itself: CSV, Excel, CxF3, CGATS, QTX or JSON, known by its content.",
    "required": True,
    "content": {
        "text/csv": {"schema": {"type": "string", "examples": [_EXAMPLE_FILE]}},
        "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
    },
}


@router.post(
    "/imports",
    status_code=201,
    response_model=ImportReport,
    responses={200: {"model": ImportReport, "description": "A dry run, or nothing was new."}},
    openapi_extra={"requestBody": _FILE_BODY},
)
async def import_measurement_file(
    query: Annotated[ImportQuery, Query()],
    caller: Supervisor,
    request: Request,
    database: TheDatabase,
    settings: TheSettings,
) -> Response:
    """Store a file's readings as inspections or as masters, each only once.

    A faulty file stores nothing. After a break, send it again. With `Accept: application/x-ndjson`
    a long import answers with lines of progress, and then `{"status": ..., "body": ...}`.
    """
    data = await request.body()

    def work(on_progress: OnProgress) -> Response:
        report = import_file(database, data, query, caller, settings.time_zone, None, on_progress)
        is_stored = not report.dry_run and (report.added or report.updated or report.completed)
        status = 201 if is_stored else 200
        return Response(report.model_dump_json(), status, media_type="application/json")

    return await answer_with_progress(request, work)


@router.get("/column-mappings")
def list_column_mappings(
    query: Annotated[MappingQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[SavedMapping]:
    """Saved column mappings, by name."""
    with database.read() as connection:
        return mappings.list_mappings(connection, query)


@router.put("/column-mappings/{name}")
def save_column_mapping(
    name: MappingName, new: NewMapping, caller: Supervisor, database: TheDatabase
) -> SavedMapping:
    """Save how to read a layout, for `POST /imports?mapping=`. It replaces one of this name."""
    with database.write() as connection:
        return mappings.save_mapping(connection, name, new, caller.name)


@router.get("/column-mappings/{name}")
def get_column_mapping(name: MappingName, _caller: Reader, database: TheDatabase) -> SavedMapping:
    """One column mapping. Its `options` also serve as a `--mapping` file."""
    with database.read() as connection:
        return mappings.get_mapping(connection, name)


@router.delete("/column-mappings/{name}", status_code=204)
def delete_column_mapping(name: MappingName, caller: Supervisor, database: TheDatabase) -> None:
    """Delete a column mapping. What was imported with it stays."""
    with database.write() as connection:
        mappings.delete_mapping(connection, name, caller.name)
