from fastapi import FastAPI

from app.api.capability import Capability
from app.events.watch import LogWatch
from app.feed.routes import router
from app.feed.shutdown import noticing_stop_signals, stopping


def _install(server: FastAPI) -> None:
    server.state.log_watch = LogWatch(server.state.database, give_up=stopping.is_set)


CAPABILITY = Capability(routers=[router], workers=[noticing_stop_signals], install=_install)
