"""The list of inspections."""

from fastapi import Request, Response

from app.core.schema import Model, Name
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.records.decisions.lapsed import lapsed_in_list
from app.records.trace.readings import TraceFilter, TraceQuery, trace_inspections
from app.rules.schemas.gate import CautionKind
from app.web.filters import filter_form, filters_in, on_plant_clock, parse_query
from app.web.formats import url
from app.web.lookup import (
    SEARCHED_INSPECTIONS,
    find_field_values,
    find_parts_and_lots,
    master_codes,
)
from app.web.plant_fields import offered_fields
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()


class _Search(Model):
    search: Name | None = None


@router.get("/inspections")
def inspections_page(request: Request, database: TheDatabase, settings: TheSettings) -> Response:
    form = filter_form(request)
    page, matches, filters = None, None, {}
    with database.read() as connection:
        masters, fields = master_codes(connection), offered_fields(connection)
        with form.catching():
            query = parse_query(form, TraceQuery, settings.time_zone)
            filters = filters_in(query, TraceFilter)
            if search := form.parse(_Search).search:
                matches = find_parts_and_lots(connection, search)
                is_whole = any(name == search for _, name in matches)
                matches = [*find_field_values(connection, search, not is_whole), *matches]
            else:
                page = trace_inspections(connection, query)
            form = on_plant_clock(form, query, settings.time_zone)
        lapsed = lapsed_in_list(connection, page.items if page else ())
    # A new search replaces the last one.
    others = {name: value for name, value in filters.items() if name not in ("part", "batch")}
    found = [
        (field, name, url("/inspections", **others | {field: name}))
        for field, name in matches or ()
    ]
    if len(found) == 1:
        return redirect(request, found[0][2])
    return render(
        request,
        "inspections.html",
        form=form,
        page=page,
        lapsed=lapsed,
        found=found,
        filters=filters,
        masters=masters,
        fields=fields,
        cautions=list(map(str, CautionKind)),
        searched=SEARCHED_INSPECTIONS,
    )
