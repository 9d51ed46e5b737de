"""The audit trail. A search by a body's number finds that body's whole story."""

from fastapi import Request, Response
from sqlalchemy import Connection

from app.core.paging import Page, page_of
from app.foundation.access.audit import AuditEntry, AuditQuery, list_changes
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.records.bodies.story import story_of
from app.web.audit_words import details_of, title_of
from app.web.filters import filter_form, on_plant_clock, parse_query
from app.web.guard import Supervisor
from app.web.lookup import find_names
from app.web.rendering import render
from app.web.routing import page_router

router = page_router()

# Written for every body that leaves, so it would bury what people did.
_ROUTINE = "order.closed"
_STRETCH = 1000
_MOST_STRETCHES = 10


def _without_routine(connection: Connection, query: AuditQuery) -> Page[AuditEntry]:
    """It looks a bounded way back, so a page may be short and still have a next."""
    found: list[AuditEntry] = []
    stretch = query.model_copy(update={"limit": _STRETCH})
    for _ in range(_MOST_STRETCHES):
        page = list_changes(connection, stretch)
        found += [entry for entry in page.items if entry.action != _ROUTINE]
        if len(found) > query.limit or page.next is None:
            return page_of(found, query.limit, lambda entry: entry.id)
        stretch = stretch.model_copy(update={"after": int(page.next)})
    return Page(items=found, next=page.next)


def _search(connection: Connection, query: AuditQuery) -> Page[AuditEntry]:
    """A body's story comes whole, with whatever else is filed under the same name."""
    if not (story := story_of(connection, query.subject) if query.subject else []):
        return list_changes(connection, query)
    filed = list_changes(connection, query.model_copy(update={"limit": _STRETCH})).items
    told = {entry.id for entry in story}
    found = [*filter(query.admits, story), *(entry for entry in filed if entry.id not in told)]
    return Page(items=sorted(found, key=lambda entry: entry.at)[::-1], next=None)


@router.get("/audit")
def audit_page(
    request: Request, _caller: Supervisor, database: TheDatabase, settings: TheSettings
) -> Response:
    form, page, filtered, similar = filter_form(request), None, False, []
    with form.catching(), database.read() as connection:
        query = parse_query(form, AuditQuery, settings.time_zone)
        filtered = bool(query.actor or query.action or query.subject)
        page = (_search if filtered else _without_routine)(connection, query)
        if query.subject and not page.items:
            similar = find_names(connection, "part", query.subject)
        form = on_plant_clock(form, query, settings.time_zone)
    return render(
        request,
        "audit.html",
        form=form,
        page=page,
        filtered=filtered,
        similar=[name for name in similar if name != form.text("subject")],
        routine=_ROUTINE,
        title_of=title_of,
        details_of=details_of,
    )
