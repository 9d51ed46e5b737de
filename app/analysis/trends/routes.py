from typing import Annotated

from fastapi import Path, Query

from app.analysis.trends.alarms import AlarmQuery, DriftAlarm, list_alarms
from app.analysis.trends.charts import build_chart
from app.analysis.trends.schemas import Chart, ChartQuery, Trend, TrendQuery
from app.analysis.trends.summary import summarise
from app.analysis.trends.window import load_window
from app.core.paging import Page
from app.core.schema import Code
from app.core.shifts import ShiftPlan
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.routing import api_router
from app.scoring import examples

router = api_router("Trends")

MasterCode = Annotated[Code, Path(examples=[examples.MASTER_CODE])]


@router.get("/trends/{master}")
def get_trend(
    master: MasterCode,
    query: Annotated[TrendQuery, Query()],
    _caller: Reader,
    database: TheDatabase,
    settings: TheSettings,
) -> Trend:
    """A colour's capability per angle and component, why it fails, and what has moved."""
    with database.read() as connection:
        window = load_window(connection, master, query)
        return summarise(connection, window, ShiftPlan.configured(settings))


@router.get("/trends/{master}/chart")
def get_trend_chart(
    master: MasterCode,
    query: Annotated[ChartQuery, Query()],
    _caller: Reader,
    database: TheDatabase,
) -> Chart:
    """Individuals, moving ranges and EWMA of one component at one angle, with control limits."""
    with database.read() as connection:
        window = load_window(connection, master, query)
    return build_chart(window, query)


@router.get("/drift-alarms")
def list_drift_alarms(
    query: Annotated[AlarmQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[DriftAlarm]:
    """One alarm for each episode of drift, the latest first."""
    with database.read() as connection:
        return list_alarms(connection, query)
