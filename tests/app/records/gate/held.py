"""A body held for each kind of reason, with the way out that its hold's text names."""

from itertools import count

from app.records.bodies.restores import record_restore
from tests.support.bodies import add_plan, plan
from tests.support.gate import ZONES, fresh
from tests.support.readings import TOLERANCE, add_master, created, grey, grey_off_by

SPHERE = {"instrument_class": "sphere", "illuminant": "D65", "observer": 10}
_unique = count(1)


def by_sphere(lightness=50.0):
    return SPHERE | {"lab": {"45": [lightness + next(_unique) * 1e-5, 0.0, 0.0]}}


class Car:
    """A body with a model, a colour and an instrument of its own, all named after it."""

    def __init__(self, line, vin):
        self.line, self.api, self.vin, self.stored = line, line.api, vin, []
        self.content = {"zones": plan(ZONES)["zones"], "neighbours": plan(ZONES[1:])["neighbours"]}
        add_plan(self.api, vin, **self.content)
        add_master(self.api, vin, readings=[SPHERE | {"lab": {"45": [50.0, 0.0, 0.0]}}])

    def order(self, **fields):
        return self.line.order(self.vin, **{"model": self.vin, "master": self.vin} | fields)

    def measure(self, zone, off_by=0.2, part=None, **fields):
        own = {"model": self.vin, "master": self.vin}
        own["reading"] = fresh(off_by, instrument={"serial": self.vin})
        self.stored.append(self.line.measure(part or self.vin, zone, **own | fields))
        return self.stored[-1]

    def painted(self, **off_by):
        self.order(new_cycle=True)
        return [self.measure(zone, off_by.get(zone, 0.2)) for zone in ZONES]

    def measure_all(self):
        for zone in ZONES:
            self.measure(zone)

    def change_plan(self, **content):
        based_on = self.api.get(f"/plans/{self.vin}").json()["version"]
        change = {"based_on": based_on, **self.content, **content}
        response = self.api.post(f"/plans/{self.vin}/versions", json=change)
        if response.is_success:
            zones = [{"name": zone["name"]} for zone in change["zones"]]
            self.content = {"zones": zones, "neighbours": change["neighbours"]}
        return response

    def rename(self, old, new, was=True):
        zones = [
            ({"name": new} | ({"was": old} if was else {})) if zone["name"] == old else zone
            for zone in self.content["zones"]
        ]
        neighbours = [
            pair | {"zones": [new if zone == old else zone for zone in pair["zones"]]}
            for pair in self.content["neighbours"]
        ]
        return self.change_plan(zones=zones, neighbours=neighbours)

    def limit_pair(self, limit):
        limits = {"average": limit, "maximum": limit}
        pairs = [pair | {"tolerance": limits} for pair in self.content["neighbours"]]
        return self.change_plan(neighbours=pairs)

    def calibrate(self):
        self.line.clock.advance(seconds=10)
        created(self.api.post("/calibration/records", json={"serial": self.vin, "kind": "white"}))

    def rework(self, **fields):
        self.line.decide(self.vin, "rework", **fields)
        self.line.clock.advance(minutes=30)

    def release(self):
        return self.line.release(self.vin)

    def holds(self, kind=None):
        return [hold for hold in self.release()["holds"] if kind in (None, hold["kind"])]

    def state(self):
        """Whether it may leave, the kinds of its open holds, and those of its cautions."""
        answer = self.release()
        kinds = ({each["kind"] for each in answer[name]} for name in ("holds", "cautions"))
        return answer["may_leave"], *kinds


# Each holds a body, and returns words of the hold's `way_out` with a function that follows them.


def fail(car):
    car.painted(door=3)
    return "Repair 'door' and measure it again", lambda: car.measure("door")


def mismatch(car):
    car.painted(wing=1, bumper=-1)
    return "Repair one of 'wing', 'bumper' and measure", lambda: car.measure("bumper")


def wrong_colour(car):
    car.painted()
    car.measure("door", master="RED")
    return "Measure 'door' again, as the ordered colour", lambda: car.measure("door")


def rework(car):
    door, *_ = car.painted()
    made = {"decision": "rework", "reason": "A run"}
    created(car.api.post(f"/inspections/{door['id']}/decisions", json=made))
    car.line.clock.advance(minutes=30)
    return "measure 'door' again", lambda: car.measure("door")


def rejection(car):
    car.painted()
    car.line.decide(car.vin, "reject")
    return "Send it to rework", lambda: (car.rework(), car.measure_all())


def uncertain_order(car):
    car.painted(door=3)
    car.measure("door", timing="none")
    return "Measure 'door' again, at a station", lambda: car.measure("door")


def retested(car):
    car.painted(door=3)
    for off_by in (3, 3, 0.2):
        car.measure("door", off_by)
    return "Send 'door' to rework", lambda: (car.rework(zones=["door"]), car.measure("door"))


def repeated_reading(car):
    _, wing, _ = car.painted()
    car.measure("door", reading=wing["reading"])
    return "Measure 'door' again", lambda: car.measure("door")


def calibration(car):
    car.line.require_checks(car.vin)
    car.line.check_tile(car.vin)
    car.painted()
    car.line.check_tile(car.vin, 2)
    car.calibrate()
    words = "Check the instrument, then measure"
    return words, lambda: (car.line.check_tile(car.vin), car.measure_all())


def master_changed(car):
    car.painted(wing=0.5, bumper=-0.3)
    created(car.limit_pair(0.5))
    return "Measure 'wing', 'bumper' again", lambda: car.measure("bumper", 0.4)


def look_alike_part(car):
    car.painted()
    car.measure("door", 3, part=car.vin.lower())
    return "also measure 'door' again", lambda: car.measure("door")


def no_order(car):
    car.measure_all()
    return "Send or enter its order", car.order


def unsent_reading(car):
    car.painted()
    taken = car.line.clock.text(seconds=1)
    unsent = {"key": car.vin, "part": car.vin, "zone": "door", "measured_at": taken}
    car.line.beat(car.vin, [unsent | {"refused": True}])
    return "or measure 'door' again", lambda: car.measure("door")


def old_evidence(car):
    car.painted()
    car.line.clock.advance(days=31)
    return "again", car.measure_all


def simulated(car):
    car.order(new_cycle=True)
    for zone in ZONES:
        car.measure(zone, reading=fresh(simulated=zone == "door"))
    return "Measure 'door' with a real instrument", lambda: car.measure("door")


def reordered(car):
    car.painted()
    car.order(batch="LOT-2")
    return "Measure 'door', 'wing', 'bumper' again", car.measure_all


def restored(car):
    car.painted()
    car.line.clock.advance(seconds=10)
    with car.api.app.state.database.write() as connection:
        record_restore(connection)
    return "or measure 'door', 'wing', 'bumper' again", car.measure_all


HOLDERS = {
    holder.__name__.replace("_", "-"): holder
    for holder in (
        *(fail, mismatch, wrong_colour, rework, rejection, uncertain_order, retested),
        *(repeated_reading, calibration, master_changed, look_alike_part, no_order),
        *(unsent_reading, old_evidence, simulated, reordered, restored),
    )
}


def fail_at_110():
    return grey(at={"110": [50.0 + 2.5 * 0.33 + next(_unique) * 1e-6, 0.0, 0.0]})


def with_limit_on_b(limit):
    return TOLERANCE | {"limits": [{"quantity": "delta_b", "lower": -limit, "upper": limit}]}


def yellowish(off_by):
    reading = grey_off_by(off_by + next(_unique) * 1e-6)
    return reading | {"lab": {angle: [lab[0], 0.0, 0.1] for angle, lab in reading["lab"].items()}}
