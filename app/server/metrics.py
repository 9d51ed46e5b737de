"""Prometheus metrics: this server's requests, and the plant's state as the database has it."""

import os
from collections.abc import Iterator

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase
from app.server.plant_metrics import PlantMetrics
from app.server.process import SHARED_METRICS_VARIABLE

_MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)

router = APIRouter(tags=["Operations"])


class RequestMetrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self._answers = Counter(
            "paintqc_http_requests",
            "Requests that this server has answered.",
            ("method", "route", "status"),
            registry=self._registry,
        )
        self._durations = Histogram(
            "paintqc_http_request_duration_seconds",
            "From a request's headers to the end of its answer.",
            ("method", "route"),
            registry=self._registry,
            buckets=_BUCKETS_S,
        )
        self._series: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        key = (method, route, status)
        if key not in self._series:
            self._series[key] = self._answers.labels(*key), self._durations.labels(method, route)
        answers, durations = self._series[key]
        answers.inc()
        durations.observe(seconds)

    def collect(self) -> Iterator[Metric]:
        """With several workers, the sum of them all, whichever is asked."""
        if SHARED_METRICS_VARIABLE in os.environ:
            yield from MultiProcessCollector(None).collect()  # type: ignore[no-untyped-call]
        else:
            yield from self._registry.collect()


@router.get("/metrics", operation_id="metrics", response_class=PlainTextResponse)
def metrics(request: Request, _caller: Reader, database: TheDatabase) -> PlainTextResponse:
    """Requests, verdicts, and the backlogs of stations and channels, for Prometheus."""
    registry = CollectorRegistry()
    registry.register(request.app.state.request_metrics)
    registry.register(PlantMetrics(database))
    return PlainTextResponse(generate_latest(registry), media_type=_MEDIA_TYPE)
