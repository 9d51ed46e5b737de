from contextlib import AbstractContextManager

from fastapi import FastAPI

from app.analysis.overview.counting import shift_follower
from app.analysis.overview.routes import router
from app.core.settings import Settings
from app.core.shifts import ShiftPlan
from app.foundation.api.capability import Capability
from app.foundation.database.database import Database


def _install(server: FastAPI) -> None:
    server.state.shift_plan = ShiftPlan.configured(server.state.settings)


def _counting(database: Database, settings: Settings) -> AbstractContextManager[None]:
    return shift_follower(ShiftPlan.configured(settings)).worker(database, settings)


CAPABILITY = Capability(routers=[router], workers=[_counting], install=_install)
