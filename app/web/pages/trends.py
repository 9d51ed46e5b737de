"""One colour over time. It opens on the chart that most needs looking at."""

from typing import Annotated

from fastapi import Query, Request, Response
from sqlalchemy import Connection, select

from app.analysis.trends.alarms import AlarmQuery, list_alarms
from app.analysis.trends.charts import build_chart
from app.analysis.trends.components import SIGNED, Component
from app.analysis.trends.schemas import ChartQuery
from app.analysis.trends.summary import summarise
from app.analysis.trends.window import load_window
from app.core.schema import Name
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.records.inspections.search import LATEST_FIRST
from app.records.inspections.tables import inspections
from app.standards.masters.tables import master_versions
from app.web.forms import Form
from app.web.pages.trends_charts import control_charts, pareto_chart
from app.web.rendering import render
from app.web.routing import page_router

router = page_router()


class TrendsPageQuery(ChartQuery):
    master: Name | None = None


@router.get("/trends")
def trends_page(
    request: Request,
    query: Annotated[TrendsPageQuery, Query()],
    database: TheDatabase,
    settings: TheSettings,
) -> Response:
    with database.read() as connection:
        code = master_versions.c.code
        codes = connection.scalars(select(code).distinct().order_by(code)).all()
        if not codes:
            return render(request, "trends.html", codes=codes)
        window = load_window(
            connection, query.master or _most_urgent(connection) or codes[0], query
        )
        trend = summarise(connection, window)
    chart = build_chart(window, query)
    cells = {(cell.angle, cell.component): cell for cell in trend.capability}
    return render(
        request,
        "trends.html",
        form=Form({**request.query_params, "master": trend.master, "readings": query.readings}),
        codes=codes,
        classes=[reading.instrument_class for reading in window.master.readings],
        lengths=sorted({50, 100, 200, 500, 1000, 2000, 5000, query.readings}),
        trend=trend,
        chart=chart,
        cells=cells,
        signed_components=SIGNED,
        delta_e=Component.DELTA_E,
        charts=control_charts(chart, query.ewma_weight, settings.time_zone),
        pareto=pareto_chart(trend),
    )


def _most_urgent(connection: Connection) -> str | None:
    """The colour of the newest open alarm, or else the one measured last."""
    if alarms := list_alarms(connection, AlarmQuery(open=True, limit=1)).items:
        return alarms[0].master
    latest = select(inspections.c.master).order_by(*LATEST_FIRST).limit(1)
    code: str | None = connection.scalar(latest)
    return code
