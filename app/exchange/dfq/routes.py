import re
from typing import Annotated

from fastapi import Query
from fastapi.responses import StreamingResponse

from app.exchange.dfq.export import DfqExport
from app.exchange.dfq.lines import ENCODING
from app.exchange.dfq.query import DfqQuery
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.routing import api_router

router = api_router("Files")

_FILE = {"description": "A DFQ file.", "content": {"text/plain": {"schema": {"type": "string"}}}}


@router.get("/exports/dfq", response_class=StreamingResponse, responses={200: _FILE})
def export_dfq(
    query: Annotated[DfqQuery, Query()],
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
) -> StreamingResponse:
    """One colour's inspections for Q-DAS, without the invalid and the voided.

    Each master version and set of limits is a part of its own.
    """
    export = DfqExport(database, query, settings.time_zone)
    name = re.sub(r"[^A-Za-z0-9_-]", "_", query.master)
    headers = {
        "Content-Disposition": f'attachment; filename="{name}.dfq"',
        "Inspection-Count": str(export.inspection_count),
    }
    return StreamingResponse(export.chunks(), 200, headers, f"text/plain; charset={ENCODING}")
