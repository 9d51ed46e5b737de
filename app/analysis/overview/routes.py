from typing import Annotated

from fastapi import Depends, Query

from app.analysis.overview.overview import build_overview
from app.analysis.overview.schemas import Overview
from app.analysis.overview.yields import YieldQuery, YieldReport, report_yield
from app.core.schema import utc_now
from app.core.shifts import ShiftPlan
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.api.routing import api_router

router = api_router("Overview")


async def _shift_plan(settings: TheSettings) -> ShiftPlan:
    return ShiftPlan.configured(settings)


TheShiftPlan = Annotated[ShiftPlan, Depends(_shift_plan)]


@router.get("/overview")
def get_overview(_caller: Reader, database: TheDatabase, plan: TheShiftPlan) -> Overview:
    """Whether the line is in colour now: yield, latest verdicts, drift alarms and stations."""
    with database.read() as connection:
        return build_overview(connection, plan, utc_now())


@router.get("/yield")
def get_yield(
    query: Annotated[YieldQuery, Query()],
    _caller: Reader,
    database: TheDatabase,
    plan: TheShiftPlan,
) -> YieldReport:
    """The yield of readings and of bodies by shift, colour and station, for up to 92 days."""
    with database.read() as connection:
        return report_yield(connection, plan, query)
