from fastapi import FastAPI

from app.foundation.api.capability import Capability
from app.foundation.events.watch import LogWatch
from app.mes.feed.routes import router
from app.mes.feed.shutdown import noticing_stop_signals, stopping


def _install(server: FastAPI) -> None:
    server.state.log_watch = LogWatch(server.state.database, give_up=stopping.is_set)


CAPABILITY = Capability(routers=[router], workers=[noticing_stop_signals], install=_install)
