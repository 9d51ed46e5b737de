from fastapi import Request, Response

from app.access.audit import AuditQuery, list_changes
from app.api.routing import TheDatabase, TheSettings
from app.web.filters import filter_form, parse_query
from app.web.guard import Supervisor
from app.web.rendering import render
from app.web.routing import page_router

router = page_router()


@router.get("/audit")
def audit_page(
    request: Request, _caller: Supervisor, database: TheDatabase, settings: TheSettings
) -> Response:
    form, page = filter_form(request), None
    with form.catching(), database.read() as connection:
        page = list_changes(connection, parse_query(form, AuditQuery, settings.time_zone))
    return render(request, "audit.html", form=form, page=page)
