from fastapi import FastAPI

from app.analysis.overview.counting import counting_by_shift
from app.analysis.overview.routes import router
from app.core.shifts import ShiftPlan
from app.foundation.api.capability import Capability


def _refuse_bad_shifts(server: FastAPI) -> None:
    ShiftPlan.configured(server.state.settings)


CAPABILITY = Capability(routers=[router], workers=[counting_by_shift], install=_refuse_bad_shifts)
