"""Gauges read from the database at each scrape, so every server reports the same."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from sqlalchemy import Connection, func, select

from app.core.version import SOFTWARE_VERSION
from app.foundation.database.database import Database
from app.foundation.events.log import last_position
from app.mes.channels.health import ChannelState, health_of_all
from app.records.fleet.stations import list_stations
from app.records.lots.tables import lots

_VERDICT_COLUMNS = {"pass": lots.c.passed, "fail": lots.c.failed, "invalid": lots.c.invalid}


class PlantMetrics:
    def __init__(self, database: Database) -> None:
        self._database = database

    def collect(self) -> Iterator[Metric]:
        yield _gauge("info", "The release.", ["version"], {(SOFTWARE_VERSION,): 1})
        if path := self._database.sqlite_path:
            free = shutil.disk_usage(path.parent).free
            yield _gauge("disk_free_bytes", "Room on the SQLite database's disk.", [], {(): free})
        with self._database.read() as connection:
            yield from _inspections(connection)
            yield from _stations(connection)
            yield from _channels(connection)


def _inspections(connection: Connection) -> Iterator[Metric]:
    # The lots' running counts: no inspection is read.
    sums = (func.coalesce(func.sum(c), 0) for c in (*_VERDICT_COLUMNS.values(), lots.c.simulated))
    *counts, simulated = connection.execute(select(*sums)).one()
    by_verdict = {(verdict,): n for verdict, n in zip(_VERDICT_COLUMNS, counts, strict=True)}
    yield _gauge("inspections", "Stored inspections that are not void.", ["verdict"], by_verdict)
    yield _gauge("simulated_inspections", "How many of them are simulated.", [], {(): simulated})


def _stations(connection: Connection) -> Iterator[Metric]:
    stations = list_stations(connection).items
    for name, field, meaning in (
        ("online", "online", "1 if heard from within the last minute."),
        ("backlog", "waiting", "Readings waiting in its spool, as last reported."),
        ("refused", "refused", "Readings that the server refused, kept at the station."),
        ("clock_offset_seconds", "clock_offset_s", "Its clock minus the server's."),
    ):
        values = {(each.name,): getattr(each, field) for each in stations}
        yield _gauge(f"station_{name}", meaning, ["station"], values)


def _channels(connection: Connection) -> Iterator[Metric]:
    yield _gauge("event_position", "The end of the event log.", [], {(): last_position(connection)})
    channels = {(each.transport.value, each.name): each for each in health_of_all(connection)}
    labels = ["transport", "channel"]
    backlogs = {key: each.backlog for key, each in channels.items()}
    yield _gauge("channel_backlog", "Events still to deliver.", labels, backlogs)
    states = {
        (*key, state.value): each.state is state
        for key, each in channels.items()
        for state in ChannelState
    }
    yield _gauge("channel_state", "1 for the state that it is in.", [*labels, "state"], states)


def _gauge(name: str, meaning: str, labels: Sequence[str], values: Mapping[Any, float]) -> Metric:
    gauge = GaugeMetricFamily(f"paintqc_{name}", meaning, labels=labels)
    for label_values, value in values.items():
        gauge.add_metric(label_values, float(value))
    return gauge
