"""Two weeks of production, played in order of time through the product's own functions."""

import heapq
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from functools import partial
from itertools import count

from sqlalchemy import Connection

from app.analysis.trends.watching import catch_up_drift_alarms
from app.core.schema import settable_clock, utc_now
from app.demo import booth, plant
from app.demo.gauge_study import run_gauge_study
from app.demo.gauges import Gauge
from app.demo.paint_shop import HISTORY_BODIES, MISMATCHED_BUMPER, PaintedBody, PaintShop
from app.demo.standards import set_up_standards, tighten_add_on_limits
from app.foundation.access.roles import Caller, Role
from app.foundation.database.database import Database
from app.records.bodies.dispatch import close_and_dispatch
from app.records.bodies.store import get_body
from app.records.decisions.changes import decide_body, decide_inspection
from app.records.decisions.schemas import NewBodyDecision
from app.records.fleet.due import record_check
from app.records.intake.announce import announce_order
from app.records.intake.record import record_inspection
from app.rules.calibration import NewCalibrationRecord
from app.rules.schemas.inspections import Inspection, NewInspection
from app.rules.schemas.remarks import Disposition
from app.scoring.result import Verdict
from drivers.paint import Offset

DAYS = 14
_ZONE_TIME = timedelta(seconds=40)
_BOOTH_WAIT = timedelta(minutes=25)
_REPAINT_TIME = timedelta(hours=3)
_DISPATCH_WAIT = timedelta(hours=4)
# What is held since then is left for the visitor to decide.
_UNDECIDED = timedelta(hours=16)
_DRIFT_SHOWS = timedelta(days=4.5)

Step = Callable[[Connection], object]


class History:
    def __init__(self, shop: PaintShop, gauges: Mapping[str, Gauge]) -> None:
        self._shop, self._gauges = shop, gauges
        self._end = utc_now()
        self._steps: list[tuple[datetime, int, Step | None]] = []
        self._order = count()
        # The latest inspection of each colour with each verdict.
        self.latest: dict[tuple[str, Verdict], Inspection] = {}

    def play(self, database: Database, stopping: Callable[[], bool]) -> None:
        self._schedule()
        with settable_clock() as set_clock:
            while self._steps and not stopping():
                with database.write() as connection:
                    while self._steps:
                        moment, _, step = heapq.heappop(self._steps)
                        set_clock(moment)
                        if step is None:
                            break
                        step(connection)
                catch_up_drift_alarms(database)

    def _at(self, moment: datetime, step: Step | None) -> None:
        """Without a step, commit: once for each step would mostly be waiting for the disk."""
        if moment <= self._end:
            heapq.heappush(self._steps, (moment, next(self._order), step))

    def _schedule(self) -> None:
        start = self._end - timedelta(days=DAYS)
        gauge = self._gauges[plant.OPERATOR_STATION]
        self._at(start - timedelta(hours=2), partial(set_up_standards, gauge=gauge))
        self._at(start - timedelta(minutes=30), partial(run_gauge_study, gauge=gauge))
        self._at(start + timedelta(days=DAYS / 2), tighten_add_on_limits)
        for day in range(DAYS + 1):
            self._at(start + timedelta(days=day, hours=-3 if day else -1), self._check_instruments)
        for day in range(0, DAYS, 2):
            self._at(start + timedelta(days=day), None)
        takt = (self._end - start - timedelta(minutes=6)) / (HISTORY_BODIES - 1)
        for number in range(HISTORY_BODIES):
            station = plant.STATIONS[number // 3 % 2]
            self._schedule_body(self._shop.next_body(), station, start + number * takt)

    def _schedule_body(self, body: PaintedBody, station: str, arrival: datetime) -> None:
        announce = partial(announce_order, new=body.order, actor=plant.MES)
        self._at(arrival - timedelta(minutes=45), announce)
        offsets = {zone: self._shop.offset_at(body, zone) for zone in plant.ZONES}
        # The bumper has limits of its own, so a look at it says nothing about the master's.
        worst = max(plant.ZONES[1:], key=lambda zone: booth.visibility(offsets[zone]))
        mismatched = body.flaws is MISMATCHED_BUMPER
        decided = arrival < self._end - _UNDECIDED
        looked_at = decided and (body.colour == plant.TROUBLESOME_COLOUR or bool(body.flaws))
        for index, (zone, offset) in enumerate(offsets.items()):
            look = looked_at and not mismatched and zone == worst
            step = partial(self._measure, body, zone, offset, station, look)
            self._at(arrival + index * _ZONE_TIME, step)
        if body.colour == plant.DRIFTING_COLOUR and arrival > self._end - _DRIFT_SHOWS:
            # So that its alarm is dated when the worker would have raised it.
            self._at(arrival + len(offsets) * _ZONE_TIME, None)
        if decided and mismatched:
            self._at(arrival + _BOOTH_WAIT, partial(self._send_bumper_back, body))
        if decided or not body.flaws:
            close = partial(close_and_dispatch, part=body.part, actor=plant.MES)
            self._at(arrival + _DISPATCH_WAIT, close)

    def _measure(
        self,
        body: PaintedBody,
        zone: str,
        offset: Offset,
        station: str,
        look: bool,
        connection: Connection,
    ) -> None:
        reading = self._gauges[station].read(plant.COLOURS[body.colour].panel(offset))
        new = NewInspection(
            master=body.colour, batch=body.lot, part=body.part, zone=zone, reading=reading
        )
        inspection = record_inspection(connection, new, Caller(station, Role.STATION)).inspection
        self.latest[body.colour, inspection.verdict] = inspection
        if look:
            step = partial(self._look, body, zone, offset, inspection.id)
            self._at(utc_now() + _BOOTH_WAIT, step)

    def _look(
        self, body: PaintedBody, zone: str, offset: Offset, inspection: int, connection: Connection
    ) -> None:
        new = booth.decision_on(offset)
        decide_inspection(connection, inspection, new, plant.SUPERVISOR)
        if new.decision is Disposition.REWORK:
            self._repaint(body, zone)
        elif not get_body(connection, body.part).may_leave:
            self._decide_body(
                connection, body, Disposition.ACCEPT, "it matches its neighbours by eye", []
            )

    def _send_bumper_back(self, body: PaintedBody, connection: Connection) -> None:
        seen = "the bumper's flop does not match the wing's"
        self._decide_body(connection, body, Disposition.REWORK, seen, [plant.BUMPER])
        self._repaint(body, plant.BUMPER)

    def _decide_body(
        self,
        connection: Connection,
        body: PaintedBody,
        decision: Disposition,
        seen: str,
        zones: list[str],
    ) -> None:
        new = NewBodyDecision(
            based_on=get_body(connection, body.part).revision,
            decision=decision,
            reason=f"Simulated booth check: {seen}.",
            zones=zones,
        )
        decide_body(connection, body.part, new, plant.SUPERVISOR)

    def _repaint(self, body: PaintedBody, zone: str) -> None:
        offset = self._shop.offset_at(body.repainted(), zone)
        step = partial(self._measure, body, zone, offset, plant.REPAIR_STATION, False)
        self._at(utc_now() + _REPAINT_TIME, step)

    def _check_instruments(self, connection: Connection) -> None:
        for station, gauge in self._gauges.items():
            gauge.instrument.calibrate()
            white = NewCalibrationRecord(serial=gauge.serial, kind="white")
            reading = gauge.read(plant.CHECK_TILE)
            tile = NewCalibrationRecord(serial=gauge.serial, kind="tile", reading=reading)
            for check in (white, tile):
                record_check(connection, check, Caller(station, Role.STATION))
