"""The server's processes, under uvicorn."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from tempfile import TemporaryDirectory

import uvicorn

from app.core.settings import Settings
from app.foundation.api.serving import event_loop
from app.server.logs import logging_config
from app.server.protocol import ImpatientProtocol

SHARED_METRICS_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
_MEMORY_FOLDER = "/dev/shm"


def run_server(settings: Settings, host: str, port: int, workers: int) -> None:
    """Serve until told to stop, then finish the requests under way."""
    with _shared_metrics() if workers > 1 else nullcontext():
        uvicorn.run(
            "app.server.application:create_served_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            loop=event_loop(),
            http=ImpatientProtocol,
            ws="none",
            log_config=logging_config(settings),
            access_log=False,
            server_header=False,
            forwarded_allow_ips=settings.trusted_proxies,
            timeout_graceful_shutdown=settings.shutdown_timeout_s,
            # A worker that is merely busy must not be killed as hung.
            timeout_worker_healthcheck=60,
        )


@contextmanager
def _shared_metrics() -> Iterator[None]:
    # Workers map these files into memory; on a disk that filled up, that would kill them.
    parent = _MEMORY_FOLDER if os.access(_MEMORY_FOLDER, os.W_OK) else None
    with TemporaryDirectory(prefix="paintqc-metrics-", dir=parent) as folder:
        os.environ[SHARED_METRICS_VARIABLE] = folder
        yield
