"""The list of bodies: tracing them, and deciding on many at once."""

from typing import Any

from fastapi import Request, Response

from app.core.settings import Settings
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.database.database import Database
from app.records.bodies.search import empty_among, traced_readings
from app.records.bodies.store import current_bodies
from app.records.inspections.search import InspectionFilter, InspectionQuery
from app.records.inspections.timeline import Span
from app.records.trace.lots import traced_lots
from app.rules.cautions.meanings import worth_showing
from app.rules.schemas.bodies import BodyFilter, BodyQuery
from app.rules.schemas.gate import CautionKind
from app.web.bulk_decision import BulkOutcome, as_seen, decide_on_ticked, kinds_to_accept
from app.web.filters import filter_form, filters_in, on_plant_clock, parse_query
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.hold_groups import gravest_first
from app.web.lookup import find_names, master_codes
from app.web.plant_fields import offered_fields
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()

_LOTS_SHOWN = 20


def _found(database: Database, query: BodyQuery) -> dict[str, Any]:
    page, readings = current_bodies(database, query), traced_readings(query)
    filters = filters_in(query, BodyFilter)
    found: dict[str, Any] = {"page": page, "filters": filters, "is_trace": readings is not None}
    found["hold_kinds"] = kinds_to_accept(page.items)
    with database.read() as connection:
        found["empty"] = empty = empty_among(connection, [body.part for body in page.items])
        if query.part and all(body.part in empty for body in page.items):
            names = find_names(connection, "part", query.part)
            found["similar"] = [name for name in names if name not in empty]
        if readings and not query.after:
            # Only as far back as the page goes: all the matches could be years of readings.
            reached = Span.of(cursor=page.next).before
            period = {"since": reached[0]} if reached else {}
            wanted = InspectionQuery(**dict(readings) | period, limit=_LOTS_SHOWN)
            found["lots"] = traced_lots(connection, wanted)
            found["lot_filters"] = filters_in(readings, InspectionFilter)
    return found


def _show(
    request: Request,
    database: Database,
    settings: Settings,
    decision: Form,
    outcome: BulkOutcome | None = None,
) -> Response:
    form = filter_form(request)
    found: dict[str, Any] = {"page": None, "filters": {}, "similar": [], "lots": None}
    with form.catching():
        query = parse_query(form, BodyQuery, settings.time_zone)
        found |= _found(database, query)
        form = on_plant_clock(form, query, settings.time_zone)
    with database.read() as connection:
        masters, fields = master_codes(connection), offered_fields(connection)
    return render(
        request,
        "bodies.html",
        decision.error.status if decision.error else None,
        form=form,
        decision=decision,
        outcome=outcome,
        worth_showing=worth_showing,
        as_seen=as_seen,
        gravest_first=gravest_first,
        masters=masters,
        fields=fields,
        cautions=list(map(str, CautionKind)),
        **found,
    )


@router.get("/bodies")
def bodies_page(request: Request, database: TheDatabase, settings: TheSettings) -> Response:
    # A list of one caution is most likely there to answer that caution.
    return _show(request, database, settings, Form({"kind": request.query_params.get("caution")}))


@router.post("/bodies")
def decide_on_many(
    request: Request, form: Posted, caller: Supervisor, database: TheDatabase, settings: TheSettings
) -> Response:
    with form.catching():
        outcome = decide_on_ticked(database, form, caller.name)
        if outcome.refused or outcome.still_held:
            return _show(request, database, settings, form, outcome)
        count = outcome.decided
        notice = f"Your decision is recorded on {count} {'body' if count == 1 else 'bodies'}."
        return redirect(request, f"/bodies?{request.url.query}".removesuffix("?"), notice)
    return _show(request, database, settings, form)
