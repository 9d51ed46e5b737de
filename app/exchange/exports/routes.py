from typing import Annotated, Any

from fastapi import Query, Response

from app.exchange.exports import downloads
from app.exchange.exports.xlsx_stream import MEDIA_TYPE
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.routing import api_router

router = api_router("Files")

_TEXT, _BINARY = {"schema": {"type": "string"}}, {"schema": {"type": "string", "format": "binary"}}
_TABLE_FILE: dict[str, Any] = {"content": {"text/csv": _TEXT, MEDIA_TYPE: _BINARY}}
_MASTER_FILE: dict[str, Any] = {
    "content": {"application/json": {"schema": {"type": "object"}}, "application/xml": _TEXT},
    "headers": {
        downloads.WARNING_HEADER: {
            "description": "Percent-encoded. Names masters that lie outside CxF3's schema.",
            **_TEXT,
        }
    },
}


@router.get("/exports/inspections", response_class=Response, responses={200: _TABLE_FILE})
def export_inspections(
    query: Annotated[downloads.InspectionExport, Query()],
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
) -> Response:
    """Every matching inspection as a row of CSV or Excel, the latest first. It is streamed."""
    return downloads.inspections_download(database, query, settings.time_zone)


@router.get("/exports/bodies", response_class=Response, responses={200: _TABLE_FILE})
def export_bodies(
    query: Annotated[downloads.BodyExport, Query()],
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
) -> Response:
    """Every body that `GET /bodies` lists, with its lots and cautions, as CSV or Excel."""
    return downloads.bodies_download(database, query, settings.time_zone)


@router.get("/exports/lots", response_class=Response, responses={200: _TABLE_FILE})
def export_lots(
    query: Annotated[downloads.LotExport, Query()],
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
) -> Response:
    """Every lot that `GET /trace/lots` lists, as CSV or Excel."""
    return downloads.lots_download(database, query, settings.time_zone)


@router.get("/exports/masters", response_class=Response, responses={200: _MASTER_FILE})
def export_masters(
    query: Annotated[downloads.MasterExport, Query()],
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
) -> Response:
    """The latest version of each master, as JSON or CxF3. Nothing is clipped to CxF3's 300 %."""
    return downloads.masters_download(database, query, settings.time_zone)
