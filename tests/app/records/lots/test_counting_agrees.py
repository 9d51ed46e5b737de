"""The gate, lots, yield and trends name the same readings as first and as current."""

import random
from collections import Counter
from datetime import timedelta

import pytest

from app.analysis.overview.counting import catch_up_shift_counts
from app.analysis.trends.schemas import TrendQuery
from app.analysis.trends.tables import drift_watches
from app.analysis.trends.watching import catch_up_drift_alarms
from app.analysis.trends.window import load_window
from app.records.lots.store import standing_ids
from app.rules.counting import count
from app.rules.schemas.bodies import Attempt
from tests.support.bodies import void
from tests.support.gate import ZONES, Clock, Line, fresh
from tests.support.readings import created

PARTS = ("VIN-A", "VIN-B")


def yields(line):
    period = {"since": line.clock.text(days=-30), "until": line.clock.text(days=30)}
    return line.api.get("/yield", params=period).json()["total"]


def panels(line, simulated=False):
    with line.api.app.state.database.read() as connection:
        window = load_window(connection, "GREY", TrendQuery(simulated=simulated))
    return {window.rows[index].id for index in window.panels}


def stand(line):
    with line.api.app.state.database.read() as connection:
        return set(standing_ids(connection, "LOT-1"))


def rename(line, names, old, new):
    zones = [{"name": new, "was": old} if name == old else {"name": name} for name in names]
    based_on = line.api.get("/plans/SALOON").json()["version"]
    created(line.api.post("/plans/SALOON/versions", json={"based_on": based_on, "zones": zones}))
    return [zone["name"] for zone in zones]


def test_a_fail_from_a_fast_clock_then_a_pass(lax):
    lax.order("VIN1")
    fail = lax.measure("VIN1", "door", 3, measured_at=lax.clock.text(minutes=4))
    passed = lax.measure("VIN1", "door")
    door = lax.api.get("/bodies/VIN1").json()["zones"][0]
    assert (door["first_verdict"], door["inspection_id"]) == ("fail", passed["id"])
    found = yields(lax)
    assert (found["first_pass_yield"], found["retests_passed"]) == (0, 1)
    assert (panels(lax), stand(lax)) == ({fail["id"]}, {passed["id"]})


def test_a_fail_after_the_servers_clock_was_set_back(lax):
    passed = lax.measure("VIN1", "door")
    lax.clock.advance(hours=-1)
    fail = lax.measure("VIN1", "door", 3)
    assert (yields(lax)["first_pass_yield"], panels(lax)) == (1, {passed["id"]})
    assert lax.api.get("/lots/LOT-1").json()["failed_ids"] == [fail["id"]]


def test_a_renamed_zone_is_retested_and_a_new_cycle_is_not(lax):
    def retested():
        return [each["id"] for each in lax.api.get("/inspections?retested=true").json()["items"]]

    lax.order("VIN1")
    lax.measure("VIN1", "door")
    lax.order("VIN1", new_cycle=True)
    fail = lax.measure("VIN1", "door", 3)
    rename(lax, ZONES, "door", "left door")
    passed = lax.measure("VIN1", "left door")
    assert (yields(lax)["first_attempts"], yields(lax)["retests"], len(panels(lax))) == (2, 1, 2)
    assert (stand(lax), retested()) == ({passed["id"]}, [passed["id"], fail["id"]])


def test_retests_do_not_feed_the_drift_alarms(lax):
    database = lax.api.app.state.database
    first = lax.measure("VIN1", "door", 1.3)
    for tries in range(30):
        lax.measure("VIN1", "door", 1.3)
        if tries == 10:
            catch_up_drift_alarms(database)
    other = lax.measure("VIN2", "door", 1.3)
    catch_up_drift_alarms(database)
    with database.read() as connection:
        assert connection.execute(drift_watches.select()).one().latest_ids == [
            first["id"],
            other["id"],
        ]


class Shift:
    """Everyday events at random, on two bodies."""

    def __init__(self, line, seed):
        self.line, self.chance = line, random.Random(seed)
        self.zones, self.unvoided = list(ZONES), []
        self.cycles = Counter()
        for part in PARTS:
            line.order(part)

    def step(self):
        acts = {self.measure: 12, self.void: 2, self.relabel: 2, self.catch_up: 2}
        acts |= dict.fromkeys([self.set_clock_back, self.rename, self.repaint], 1)
        self.chance.choices(list(acts), list(acts.values()))[0]()

    def measure(self):
        pick, clock = self.chance.choice, self.line.clock
        flaw = pick([{}] * 4 + [{"faults": ["Tilted"]}, {"simulated": True}])
        time = pick([None, None, clock.text(minutes=4), clock.text(minutes=-pick([1, 90]))])
        fields = {"reading": fresh(pick([0.2, 3]), **flaw), "measured_at": time}
        self.unvoided.append(self.line.measure(pick(PARTS), pick(self.zones[:2]), **fields))

    def void(self):
        if self.unvoided:
            created(void(self.line.api, self._take_one()))

    def relabel(self):
        if self.unvoided:
            old = self._take_one()
            change = {"part": PARTS[old["part"] == PARTS[0]], "reason": "The wrong body"}
            change["zone"] = self.chance.choice(self.zones[:2])
            path = f"/inspections/{old['id']}/relabel"
            self.unvoided.append(created(self.line.api.post(path, json=change)))

    def catch_up(self):
        state = self.line.api.app.state
        catch_up_shift_counts(state.database, state.settings)

    def set_clock_back(self):
        self.line.clock.now -= timedelta(hours=1)

    def rename(self):
        old = self.chance.choice(self.zones[:2])
        self.zones = rename(self.line, self.zones, old, f"{old} too")

    def repaint(self):
        part = self.chance.choice(PARTS)
        self.cycles[part] += 1
        self.line.order(part, new_cycle=True, cycle_id=f"trip {self.cycles[part]}")

    def _take_one(self):
        return self.unvoided.pop(self.chance.randrange(len(self.unvoided)))


def valid(attempts):
    return [each for each in attempts if not each["voided"] and each["verdict"] != "invalid"]


def assert_all_agree(line):
    """With the bodies' pages, which list each zone's readings oldest first."""
    lot, found = stand(line), yields(line)
    shown = {kind: panels(line, kind) for kind in (False, True)}
    firsts, retests = Counter(), 0
    for part in PARTS:
        body = line.api.get(f"/bodies/{part}").json()
        histories = [valid(zone["attempts"]) for zone in body["zones"]]
        for cycle in body["earlier_cycles"]:
            for zone in ZONES:
                own = [each for each in cycle["attempts"] if each["zone"].startswith(zone)]
                in_order = count(map(Attempt.model_validate, own)).valid
                histories.append([each.model_dump() for each in in_order])
        for history in filter(None, histories):
            firsts[history[0]["verdict"]] += 1
            retests += len(history) - 1
            # A chart never mixes real and simulated readings.
            first = history[0]
            assert shown[first["simulated"]] & {each["id"] for each in history} == {first["id"]}
        for zone in body["zones"]:
            standing = [each for each in zone["attempts"] if each["id"] in lot]
            if zone["verdict"] in ("pass", "fail"):
                assert [each["id"] for each in standing] == [zone["inspection_id"]]
            failing = {f"zone:{each['id']}" for each in standing if each["verdict"] == "fail"}
            named = {f"zone:{each['id']}" for each in zone["attempts"]}
            assert failing == named & {finding["key"] for finding in body["findings"]}
    assert (found["passed"], found["failed"]) == (firsts["pass"], firsts["fail"])
    assert found["retests"] == retests


@pytest.mark.parametrize("seed", range(2))
def test_they_agree_after_any_everyday_events(api, monkeypatch, seed):
    shift = Shift(Line(api, Clock(monkeypatch)), seed)
    shift.measure()
    for step in range(60):
        shift.step()
        if step % 4 == 3:
            assert_all_agree(shift.line)
