"""A paint shop that knows the truth about its bodies, and tells only what a real one would.

No gate can detect these mishaps, so they are left out:
- paint that is spoilt and never measured again, or a fail that no heartbeat reports;
- another panel measured in a zone's place, unless that comes too soon after a rework;
- a borderline zone that passes by noise within the allowed tries;
- a wrong master until it is corrected, and a drifted instrument until its next tile check;
- a misread name that differs in a real character;
- a month-old reading imported without its time, where there is no fail or hold for it to replace;
- a fast clock's pass that is uploaded so promptly that its arrival confirms its time;
- a true fail that a person voids.
"""

import random
from dataclasses import dataclass, field
from itertools import count

from app.records.bodies.restores import record_restore
from tests.support.gate import ZONES, fresh
from tests.support.readings import grey_off_by

LIMIT = 1.4
SERIALS = ("SN-1", "SN-2")
_BODIES_AT_ONCE = 3


@dataclass
class RealBody:
    vin: str
    # Each zone's true difference from the first standard.
    paint: dict
    announced: bool = True
    right_colour: bool = True
    accepted: bool = False
    weathered: set = field(default_factory=set)


class Shop:
    def __init__(self, line, seed, only=None):
        """With `only`, a caution's kind, the one mishap is the one that this caution is for."""
        self._arrivals, self._events = ARRIVALS, EVENTS
        if only:
            self._arrivals, self._events = {Shop.arrives: 1}, {Shop.leaves: 1, Shop.is_repainted: 1}
            mishap = MISHAP_FOR[only]
            (self._arrivals if mishap in ARRIVALS else self._events)[mishap] = 1
        self.line, self.clock, self.random = line, line.clock, random.Random(seed)
        self.standard = 0.0
        self.bodies, self.diary = [], []
        # Readings that are on their way: in a station's spool, or in a file.
        self._spool, self._files = [], []
        self._numbers, self._passes = count(1), []
        line.require_checks("*")
        self._check_instruments()

    def in_colour(self, body):
        within = all(abs(each - self.standard) <= LIMIT for each in body.paint.values())
        matches = abs(body.paint["wing"] - body.paint["bumper"]) <= LIMIT
        return within and matches and body.right_colour

    def step(self):
        self.clock.advance(minutes=self.random.uniform(10, 40))
        if (self.clock.now - self._checked_at).total_seconds() > 20 * 3600:
            self._check_instruments()
        if len(self.bodies) < _BODIES_AT_ONCE:
            event = self._draw(self._arrivals)
            body = self._new_body()
        else:
            event = self._draw(self._events)
            body = self.random.choice(self.bodies)
        zone = self.random.choice(ZONES)
        self.diary.append(f"{event.__name__} {body.vin} {zone}")
        event(self, body, zone)

    # A well-run line.

    def arrives(self, body, _zone):
        self._announce(body)
        self._measure(body, *ZONES)

    def is_measured(self, body, zone):
        self._measure(body, zone)

    def is_repainted(self, body, _zone):
        self.line.decide(body.vin, "rework")
        self.clock.advance(minutes=45)
        self._paint(body)
        self._measure(body, *ZONES)

    def is_accepted(self, body, _zone):
        body.accepted |= self.line.try_to_decide(body.vin, "accept").is_success

    def is_rejected(self, body, _zone):
        self.line.decide(body.vin, "reject")
        body.accepted = False

    def leaves(self, body, _zone):
        """For the customer or for scrap."""
        self.line.api.delete(f"/orders/{body.vin}")
        self.bodies.remove(body)

    def stations_catch_up(self, _body, _zone):
        for key, part, zone, reading in self.random.sample(self._spool, len(self._spool)):
            self.line.measure(part, zone, headers={"Idempotency-Key": key}, **reading)
        self._spool.clear()
        self._beat()

    def goes_round_again(self, body, _zone):
        for zone in ZONES:
            self._hold_at_station(body, zone)
        self._announce(body, new_cycle=True)
        self._paint(body)
        self._spoil(body, self.random.choice(ZONES))

    # Mishaps.

    def arrives_unannounced_in_the_wrong_colour(self, body, _zone):
        body.announced = body.right_colour = False
        self._measure(body, *ZONES)

    def meets_a_simulator(self, body, zone):
        self._announce(body)
        self._spoil(body, zone)
        self._measure(body, *(each for each in ZONES if each != zone))
        self._send(body, zone, self._good(), simulated=True)

    def arrives_with_a_mismatch(self, body, _zone):
        body.paint |= {"wing": self.standard + 0.9, "bumper": self.standard - 0.9}
        self.arrives(body, None)

    def fails_and_then_reads_invalid(self, body, zone):
        self._spoil(body, zone)
        self._measure(body, zone)
        self._send(body, zone, self._good(), faults=["Tilted"])

    def fails_after_a_reading_went_into_a_file(self, body, zone):
        time = self.random.choice(
            [
                {"timing": "none"},
                {"measured_at": self.clock.text(minutes=4)},
                {"measured_at": f"{self.clock.text()[:10]}T00:00Z", "timing": "date"},
            ]
        )
        self._files.append((body.vin, zone, {"reading": self._read(body.paint[zone]), **time}))
        self._spoil(body, zone)
        self._measure(body, zone)

    def files_are_imported(self, _body, _zone):
        while self._files:
            part, zone, reading = self._files.pop()
            self.line.measure(part, zone, **reading)

    def goes_round_again_before_its_file_is_imported(self, body, zone):
        earlier = {each: self._read(body.paint[each]) for each in ZONES}
        self._announce(body, cycle_id=f"trip-{next(self._numbers)}")
        self._paint(body)
        self._spoil(body, zone)
        for each, reading in earlier.items():
            self.line.measure(body.vin, each, reading=reading, timing="none")

    def fails_by_a_slow_clock(self, body, zone):
        self._measure(body, zone)
        self._spoil(body, zone)
        reading, time = self._read(body.paint[zone]), self.clock.text(minutes=-2)
        self.line.measure(body.vin, zone, reading=reading, measured_at=time)

    def is_measured_until_it_passes(self, body, zone):
        self._paint(body, self.standard - 1.2)
        body.paint[zone] = self.standard - 1.47
        self._measure(body, *ZONES, *[zone] * self.random.randint(2, 4))
        self._send(body, zone, self.standard - 1.37)

    def skips_its_rework(self, body, zone):
        self._spoil(body, zone)
        self._measure(body, zone)
        self.line.decide(body.vin, "rework", zones=[zone])
        self._send(body, zone, self._good())

    def gets_copied_numbers(self, body, zone):
        self._spoil(body, zone)
        copy = self.random.choice([grey_off_by(self.standard), *self._passes[-3:]])
        self.line.measure(body.vin, zone, reading=copy)

    def meets_a_drifted_instrument(self, body, zone):
        serial, known = self.random.choice(SERIALS), self.random.random() < 0.5
        self._spoil(body, zone)
        if known:
            self.line.check_tile(serial, 2)
        self._send(body, zone, self._good(), instrument={"serial": serial})
        if not known:
            self.line.check_tile(serial, 2)
        self.line.calibrate(serial)
        self.line.check_tile(serial)

    def the_master_is_corrected(self, _body, _zone):
        self.standard += 3
        self.line.change_master("GREY", reading=grey_off_by(self.standard))
        for body in self.bodies:
            body.accepted = False

    def fails_under_a_misread_name(self, body, zone):
        self._spoil(body, zone)
        name = self.random.choice([body.vin.lower(), f"I{body.vin}", f"]C1{body.vin}"])
        self.line.measure(name, zone, reading=self._read(body.paint[zone]))

    def fails_at_a_station_that_cannot_deliver(self, body, zone):
        self._spoil(body, zone)
        self._hold_at_station(body, zone)

    def fails_and_the_station_dismisses_it(self, body, zone):
        self.fails_at_a_station_that_cannot_deliver(body, zone)
        self._spool.pop()
        self._beat()

    def is_repainted_and_only_its_lot_changes(self, body, zone):
        if body.announced and self.line.release(body.vin)["may_leave"]:
            self._spoil(body, zone)
            self.line.order(body.vin, batch=f"LOT-{next(self._numbers) + 1}")

    def loses_a_fail_in_a_restore(self, body, zone):
        if self.line.release(body.vin)["may_leave"]:
            self._spoil(body, zone)
            with self.line.api.app.state.database.write() as connection:
                record_restore(connection)

    def a_month_passes(self, _body, _zone):
        self.files_are_imported(None, None)
        self.clock.advance(days=31)
        self.bodies = [body for body in self.bodies if body.announced]
        for body in self.bodies:
            for zone in set(ZONES) - body.weathered:
                self._spoil(body, zone)
                body.weathered.add(zone)

    def _draw(self, weights):
        return self.random.choices(list(weights), list(weights.values()))[0]

    def _new_body(self):
        body = RealBody(f"WVWZZZ1JZXW{next(self._numbers):06}", {})
        self._paint(body)
        self.bodies.append(body)
        return body

    def _announce(self, body, **order):
        self.line.order(body.vin, **order)
        body.announced = body.right_colour = True

    def _good(self):
        return self.standard + self.random.uniform(-0.4, 0.4)

    def _paint(self, body, at=None):
        body.paint = {zone: self._good() if at is None else at for zone in ZONES}
        body.accepted, body.weathered = False, set()

    def _spoil(self, body, zone):
        body.paint[zone] = min(body.paint[zone], self.standard) - self.random.uniform(2, 4)
        body.accepted = False

    def _read(self, truth, **fields):
        instrument = {"serial": self.random.choice(SERIALS)}
        return fresh(
            truth + self.random.uniform(-0.02, 0.02), **{"instrument": instrument} | fields
        )

    def _send(self, body, zone, shown, **fields):
        stored = self.line.measure(body.vin, zone, reading=self._read(shown, **fields))
        if stored["verdict"] == "pass":
            self._passes.append(stored["reading"])

    def _measure(self, body, *zones):
        for zone in zones:
            self._send(body, zone, body.paint[zone])

    def _hold_at_station(self, body, zone):
        taken = {"measured_at": self.clock.advance(seconds=10).isoformat(), "timing": "station"}
        reading = {"reading": self._read(body.paint[zone]), **taken}
        self._spool.append((f"key-{next(self._numbers)}", body.vin, zone, reading))
        self._beat()

    def _beat(self):
        lowest = grey_off_by(self.standard - LIMIT)["lab"]["45"][0]
        unsent = [
            {"key": key, "part": part, "zone": zone, "measured_at": sent["measured_at"]}
            for key, part, zone, sent in self._spool
            if sent["reading"]["lab"]["45"][0] < lowest
        ]
        self.line.beat("line-1", unsent)

    def _check_instruments(self):
        self._checked_at = self.clock.now
        for serial in SERIALS:
            self.line.check_tile(serial)


ARRIVALS = {
    Shop.arrives: 4,
    Shop.arrives_unannounced_in_the_wrong_colour: 1,
    Shop.meets_a_simulator: 1,
    Shop.arrives_with_a_mismatch: 1,
}
EVENTS = {
    Shop.leaves: 8,
    Shop.is_repainted: 5,
    Shop.is_accepted: 5,
    Shop.is_measured: 2,
    Shop.stations_catch_up: 2,
    Shop.files_are_imported: 2,
    **dict.fromkeys(
        (
            *(Shop.is_rejected, Shop.goes_round_again, Shop.fails_and_then_reads_invalid),
            *(Shop.fails_after_a_reading_went_into_a_file, Shop.fails_by_a_slow_clock),
            *(Shop.is_measured_until_it_passes, Shop.skips_its_rework, Shop.gets_copied_numbers),
            *(Shop.meets_a_drifted_instrument, Shop.the_master_is_corrected, Shop.a_month_passes),
            *(Shop.fails_under_a_misread_name, Shop.fails_at_a_station_that_cannot_deliver),
            *(Shop.fails_and_the_station_dismisses_it, Shop.loses_a_fail_in_a_restore),
            Shop.is_repainted_and_only_its_lot_changes,
            Shop.goes_round_again_before_its_file_is_imported,
        ),
        1,
    ),
}
MISHAP_FOR = {
    "uncertain-order": Shop.goes_round_again_before_its_file_is_imported,
    "retested": Shop.skips_its_rework,
    "repeated-reading": Shop.gets_copied_numbers,
    "calibration": Shop.meets_a_drifted_instrument,
    "master-changed": Shop.the_master_is_corrected,
    "look-alike-part": Shop.fails_under_a_misread_name,
    "no-order": Shop.arrives_unannounced_in_the_wrong_colour,
    "unsent-reading": Shop.fails_at_a_station_that_cannot_deliver,
    "old-evidence": Shop.a_month_passes,
    "simulated": Shop.meets_a_simulator,
    "unanswered-hold": Shop.fails_and_the_station_dismisses_it,
    "reordered": Shop.is_repainted_and_only_its_lot_changes,
    "restored": Shop.loses_a_fail_in_a_restore,
}
