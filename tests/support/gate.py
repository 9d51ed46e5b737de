"""A plant under release rules, on a clock that the test moves."""

from datetime import UTC, datetime, timedelta
from itertools import count

from app.core import schema
from app.records.bodies.catch_up import catch_up
from tests.support.bodies import add_plan, plan
from tests.support.readings import add_master, created, grey, grey_off_by

ZONES = ("door", "wing", "bumper")
ALL_RULES = {"hold_on": "all", "max_retests": 2, "min_rework_minutes": 20, "max_age_days": 30}
_unique = count(1)


class Clock:
    """The time in every thread of this process. It stands still between calls of `advance`."""

    def __init__(self, monkeypatch):
        self.now = datetime(2026, 3, 2, 6, tzinfo=UTC)
        monkeypatch.setattr(schema, "_set_moment", self)

    def get(self):
        return self.now

    def advance(self, **span):
        self.now += timedelta(**span)
        return self.now

    def text(self, **shift):
        return (self.now + timedelta(**shift)).isoformat()


def fresh(off_by=0.2, **fields):
    """A reading whose numbers no other has, as a real one's are."""
    return grey_off_by(off_by + next(_unique) * 1e-7, **fields)


class Line:
    """A door, a wing and a bumper, of which the last two must match."""

    def __init__(self, api, clock):
        self.api, self.clock = api, clock
        add_plan(api, zones=plan(ZONES)["zones"], neighbours=plan(ZONES[1:])["neighbours"])
        for code in ("GREY", "RED"):
            add_master(api, code)

    def set_rules(self, **rules):
        response = self.api.put("/release-rules", json=rules)
        assert response.status_code == 200, response.text
        return response.json()

    def order(self, part, **fields):
        self.clock.advance(seconds=1)
        order = {"part": part, "model": "SALOON", "master": "GREY", "batch": "LOT-1", **fields}
        return created(self.api.post("/orders", json=order))

    def measure(self, part, zone, off_by=0.2, headers=None, **fields):
        self.clock.advance(seconds=10)
        new = {"master": "GREY", "batch": "LOT-1", "model": "SALOON", "reading": fresh(off_by)}
        new |= {"part": part, "zone": zone, **fields}
        return created(self.api.post("/inspections", json=new, headers=headers))

    def good_body(self, part, but=(), **fields):
        self.order(part, **{name: fields[name] for name in ("master", "batch") if name in fields})
        return [self.measure(part, zone, **fields) for zone in ZONES if zone not in but]

    def release(self, part):
        return self.api.get(f"/bodies/{part}/release").json()

    def try_to_decide(self, part, decision, **fields):
        self.clock.advance(seconds=10)
        made = {"decision": decision, "reason": "Seen in the booth"}
        made["based_on"] = fields.pop("based_on", None) or self.release(part)["revision"]
        return self.api.post(f"/bodies/{part}/decisions", json=made | fields)

    def decide(self, part, decision, **fields):
        return created(self.try_to_decide(part, decision, **fields))

    def check_tile(self, serial, off_by=0.0):
        self.clock.advance(seconds=10)
        check = {"serial": serial, "kind": "tile", "reading": grey(60 + off_by)}
        return created(self.api.post("/calibration/records", json=check))

    def calibrate(self, serial):
        self.clock.advance(seconds=10)
        check = {"serial": serial, "kind": "white"}
        return created(self.api.post("/calibration/records", json=check))

    def require_checks(self, serial):
        policy = {"serial": serial, "tile_interval_h": 24, "tile_limit": 0.5}
        created(self.api.post("/calibration/policies", json=policy))

    def change_master(self, code, **change):
        based_on = self.api.get(f"/masters/{code}").json()["version"]
        created(self.api.post(f"/masters/{code}/versions", json={"based_on": based_on, **change}))

    def beat(self, station, unsent, headers=None):
        beat = {"station": station, "clock": self.clock.text(), "unsent": unsent}
        assert self.api.post("/stations/heartbeats", json=beat, headers=headers).is_success

    def catch_up(self):
        catch_up(self.api.app.state.database)


class Mes:
    """Knows only what `release.changed` has told it."""

    def __init__(self, api):
        self._api, self._position = api, 0
        self.told = []

    def follow(self):
        wanted = {"type": "paintqc.release.changed", "limit": 1000}
        items = self._api.get("/events", params={**wanted, "after": self._position}).json()["items"]
        self._position = items[-1]["position"] if items else self._position
        self.told += items
        return {event["subject"]: event["data"]["may_leave"] for event in self.told}

    def answers(self, part):
        self.follow()
        return [event["data"]["may_leave"] for event in self.told if event["subject"] == part]
