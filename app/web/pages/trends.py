"""One colour over time. It opens on the chart that most needs looking at."""

from fastapi import Request, Response
from pydantic import Field
from sqlalchemy import Connection, select

from app.analysis.trends.alarms import AlarmQuery, list_alarms
from app.analysis.trends.charts import build_chart
from app.analysis.trends.components import SIGNED, Component
from app.analysis.trends.meanings import meaning_of_alarm
from app.analysis.trends.schemas import ChartQuery
from app.analysis.trends.summary import summarise
from app.analysis.trends.window import load_window
from app.core.paging import Page
from app.core.schema import Id, Name
from app.core.shifts import ShiftPlan
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.records.decisions.lapsed import lapsed_in_list
from app.records.inspections.search import LATEST_FIRST, InspectionQuery, list_inspections
from app.records.inspections.store import inspections_by_id
from app.records.inspections.tables import inspections
from app.web.filters import ROWS_PER_PAGE, filter_form, on_plant_clock, parse_query
from app.web.formats import url
from app.web.lookup import master_codes
from app.web.pages.origin_chart import origin_chart
from app.web.pages.trends_charts import control_charts, pareto_chart
from app.web.plant_fields import offered_fields
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()


class TrendsPageQuery(ChartQuery):
    master: Name | None = None


@router.get("/trends")
def trends_page(request: Request, database: TheDatabase, settings: TheSettings) -> Response:
    form, shifts = filter_form(request), ShiftPlan.configured(settings)
    query = parse_query(form, TrendsPageQuery, settings.time_zone)
    with database.read() as connection:
        codes, fields = master_codes(connection), offered_fields(connection)
        if not (codes or query.master):
            return render(request, "trends.html", codes=codes)
        window = load_window(
            connection, query.master or _most_urgent(connection) or codes[0], query
        )
        if not window.rows and request.query_params.keys() <= {"master"}:
            # A plant that only checks suppliers' parts has no production to open on.
            code = window.master.code
            latest = list_inspections(connection, InspectionQuery(master=code, limit=1)).items
            if latest and latest[0].purpose is not query.purpose:
                return redirect(request, url("/trends", master=code, purpose=latest[0].purpose))
        trend = summarise(connection, window, shifts)
    chart = build_chart(window, query)
    cells = {(cell.angle, cell.component): cell for cell in trend.capability}
    return render(
        request,
        "trends.html",
        form=on_plant_clock(form, query, settings.time_zone).changed(
            {"master": trend.master, "readings": query.readings}
        ),
        codes=sorted({*codes, trend.master}),
        classes=[reading.instrument_class for reading in window.master.readings],
        lengths=sorted({50, 100, 200, 500, 1000, 2000, 5000, query.readings}),
        fields=fields,
        trend=trend,
        chart=chart,
        cells=cells,
        signed_components=SIGNED,
        delta_e=Component.DELTA_E,
        charts=control_charts(chart, query.ewma_weight, settings.time_zone),
        origin_chart=trend.origin and origin_chart(window, trend.origin, shifts),
        pareto=pareto_chart(trend),
        meaning_of_alarm=meaning_of_alarm,
        fails_address=url("/trends/fails", **{**request.query_params, "master": trend.master}),
    )


class _FailsQuery(ChartQuery):
    master: Name
    after: Id | None = Field(None, description="How many of the fails were on earlier pages.")


@router.get("/trends/fails")
def fails_page(request: Request, database: TheDatabase, settings: TheSettings) -> Response:
    """No filter of the list of inspections can pick exactly the readings of a trend."""
    query = parse_query(filter_form(request), _FailsQuery, settings.time_zone)
    start = query.after or 0
    with database.read() as connection:
        window = load_window(connection, query.master, query)
        failed, end = window.failed_ids[::-1], start + ROWS_PER_PAGE
        found = inspections_by_id(connection, failed[start:end])
        lapsed = lapsed_in_list(connection, found.values())
    shown = [found[each] for each in failed[start:end]]
    return render(
        request,
        "trend_fails.html",
        master=query.master,
        page=Page(items=shown, next=str(end) if failed[end:] else None),
        lapsed=lapsed,
        failed=len(failed),
        readings=len(window.rows),
        back=url("/trends", **{**request.query_params, "after": None}),
    )


def _most_urgent(connection: Connection) -> str | None:
    """The colour of the newest open alarm, or else the one measured last."""
    if alarms := list_alarms(connection, AlarmQuery(open=True, limit=1)).items:
        return alarms[0].master
    latest = select(inspections.c.master).order_by(*LATEST_FIRST).limit(1)
    code: str | None = connection.scalar(latest)
    return code
