from contextlib import AbstractContextManager

from fastapi import FastAPI

from app.api.capability import Capability
from app.core.settings import Settings
from app.database.database import Database
from app.overview.counting import shift_follower
from app.overview.routes import router
from app.overview.shifts import ShiftPlan


def _install(server: FastAPI) -> None:
    server.state.shift_plan = ShiftPlan.configured(server.state.settings)


def _counting(database: Database, settings: Settings) -> AbstractContextManager[None]:
    return shift_follower(ShiftPlan.configured(settings)).worker(database, settings)


CAPABILITY = Capability(routers=[router], workers=[_counting], install=_install)
