import gc
import pkgutil
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager
from importlib import import_module
from importlib.util import find_spec

from fastapi import FastAPI
from starlette.types import ASGIApp

from app import analysis, exchange, foundation, mes, records, standards
from app.core.settings import Settings
from app.core.version import SOFTWARE_VERSION
from app.foundation.api.body_limit import BodyLimit
from app.foundation.api.capability import Capability
from app.foundation.api.giving_way import keep_blas_to_one_core
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.server import health, metrics
from app.server.flood_control import FloodControl
from app.server.hanging_up import StopWhenCallerHangsUp
from app.server.observing import Observing
from app.server.openapi import DESCRIPTION, install_openapi
from app.server.problems import answer_errors_as_problems

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _Server(FastAPI):
    def build_middleware_stack(self) -> ASGIApp:
        # Outside the handler of crashes, so that a 500 has its request id and is counted.
        return Observing(super().build_middleware_stack(), self.state.request_metrics)


def find_capabilities() -> list[Capability]:
    folders = [
        module.name
        for wing in (foundation, standards, records, exchange, mes, analysis)
        for module in pkgutil.iter_modules(wing.__path__, f"{wing.__name__}.")
        if module.ispkg
    ]
    # Routes are tried in order, and recording is by far the most frequent request.
    folders.sort(key=lambda folder: folder != "app.records.intake")
    modules = [f"{folder}.capability" for folder in (*folders, "app.web")]
    found = [import_module(name) for name in modules if find_spec(name)]
    return [module.CAPABILITY for module in found if hasattr(module, "CAPABILITY")]


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or Settings()
    database = Database(settings.database_url)
    capabilities = find_capabilities()

    @asynccontextmanager
    async def lifespan(_server: FastAPI) -> AsyncIterator[None]:
        with ExitStack() as running:
            running.callback(database.close)
            migrate(database)
            for capability in capabilities:
                for worker in capability.workers:
                    running.enter_context(worker(database, settings))
            yield

    server = _Server(
        title="paintqc",
        version=SOFTWARE_VERSION,
        description=DESCRIPTION,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
    )
    server.state.settings = settings
    server.state.database = database
    server.state.request_metrics = metrics.RequestMetrics()
    answer_errors_as_problems(server)
    limits = {path: size for each in capabilities for path, size in each.body_limits.items()}
    server.add_middleware(BodyLimit, limits_by_path=limits, timeout_s=settings.request_timeout_s)
    server.add_middleware(StopWhenCallerHangsUp)
    server.add_middleware(FloodControl, settings=settings)
    server.include_router(health.router)
    server.include_router(metrics.router)
    install_openapi(server)
    for capability in capabilities:
        for router in capability.routers:
            server.include_router(router)
        if capability.install:
            capability.install(server)
    return server


def create_served_app() -> FastAPI:
    """For a process that does nothing but serve."""
    server = create_app()
    keep_blas_to_one_core()
    # Modules and schemas live as long as the process; each full collection would walk them all.
    gc.freeze()
    # A group of readings holds thousands of objects, and frees them all without the collector.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    return server
