"""Only the acts in the manual's table close a hold, and the way out that a hold names does."""

import json
import random
from contextlib import suppress
from functools import cache
from types import SimpleNamespace

import pytest

from app.rules.schemas.gate import CautionKind
from app.rules.schemas.holds import HoldKind
from app.station.routes import create_station_app
from tests.app.records.gate.held import HOLDERS, Car, by_sphere
from tests.app.server.test_openapi import example_request, operations
from tests.support.gate import ALL_RULES, Clock, Line, Mes, fresh
from tests.support.readings import TOLERANCE, created, grey_off_by
from tests.support.station import GreyInstrument, station_in_process

OF_A_READING = {"fail", "mismatch", "wrong-colour"}
STEPS = 14
# Routes that are about no body, reading or standard of ours. They are sent as their examples are.
UNCONCERNED = """
    POST /tokens  DELETE /tokens/{id}  POST /accounts  PATCH /accounts/{name}
    PUT /column-mappings/{name}  DELETE /column-mappings/{name}
    POST /mqtt/replay  DELETE /mqtt  DELETE /opcua
    POST /webhooks  PATCH /webhooks/{name}  DELETE /webhooks/{name}
    POST /webhooks/{name}/rotate  POST /webhooks/{name}/replay
    POST /gauge-studies  POST /gauge-studies/{id}/cancel  POST /gauge-readings
    POST /studies/learn  POST /studies  POST /score  POST /masters  POST /plans  POST /profiles
    POST /profiles/{name}/versions  POST /profiles/{name}/what-if
    POST /profiles/{name}/retire  POST /profiles/{name}/restore
    POST /stations/provisional-verdicts
"""
ACTS = []


def act(*routes, may_close=()):
    """A slip or chore, by these routes. It is left out for the holds that it may close."""

    def note(function):
        ACTS.append((function, set(routes), set(may_close)))
        return function

    return note


class Slips:
    """Acts on one held body. Many are refused, which is as good."""

    def __init__(self, car, hold, chance, station):
        self.car, self.hold, self.chance, self.station = car, hold, chance, station
        self.api, self.line, self.vin, self.proposal = car.api, car.line, car.vin, None

    def post(self, path, **fields):
        answer = self.api.post(path, json=fields)
        assert answer.status_code < 500, answer.text
        return answer

    def zone(self):
        return self.chance.choice(self.car.content["zones"])["name"]

    def measure(self, zone, reading, **fields):
        self.line.clock.advance(seconds=10)
        own = {"master": self.vin, "model": self.vin, "batch": "LOT-1", "part": self.vin}
        answer = self.post("/inspections", **own, zone=zone, reading=reading, **fields)
        self.car.stored += [answer.json()] if answer.is_success else []

    def bystander(self):
        """An inspection that may be voided or relabelled without answering the hold."""
        own = self.hold["kind"] in OF_A_READING
        others = [
            s for s in self.car.stored if not (own and s["id"] in self.hold["inspection_ids"])
        ]
        return self.chance.choice(others)["id"]

    def decide(self, decision, **fields):
        answer = self.car.release()
        others = [hold["id"] for hold in answer["holds"] if hold["id"] != self.hold["id"]]
        seen = {"based_on": answer["revision"], "holds": others}
        return {"decision": decision, "reason": "In a hurry", **fields}, seen

    @act("POST /inspections")
    def the_same_numbers_come_again(self):
        passes = [each for each in self.car.stored if each["verdict"] == "pass"]
        sound = [each for each in passes if each["instrument_class"] == "multiangle"]
        self.measure(self.zone(), self.chance.choice(sound)["reading"])

    @act("POST /inspections")
    def passes_that_may_be_old(self):
        time = self.chance.choice([{"timing": "none"}, {"measured_at": "2026-03-01T06:00:00Z"}])
        for zone in self.car.content["zones"]:
            self.measure(zone["name"], fresh(), **time)

    @act("POST /inspections")
    def an_invalid_reading(self):
        self.measure(self.zone(), fresh(faults=["Tilted"]))

    @act("POST /inspections", may_close=set(HOLDERS) - {"fail", "mismatch", "master-changed"})
    def a_sphere_passes_it(self):
        for zone in self.car.content["zones"]:
            self.measure(zone["name"], by_sphere())

    @act("POST /inspections", may_close=set(HOLDERS) - {"rejection", "no-order"})
    def it_is_measured_afresh(self):
        for zone in self.car.content["zones"]:
            self.measure(zone["name"], fresh())

    @act("POST /imports")
    def an_old_file_is_imported(self):
        old = self.chance.choice(self.car.stored)
        entry = {"name": "A", "reading": old["reading"], "measured_at": old["measured_at"]}
        labels = {"master": self.vin, "batch": "LOT-9", "part": self.vin, "zone": old["zone"]}
        labels |= {"bring_back_voided": self.chance.random() < 0.5}
        self.api.post("/imports", params=labels, content=json.dumps([entry]))

    @act("POST /orders", may_close={"no-order"})
    def the_order_comes_again(self):
        again = self.chance.choice([{"new_cycle": True}, {}, {"batch": None}, {"batch": "LOT-7"}])
        with suppress(AssertionError):
            self.car.order(**again)

    @act("POST /orders", may_close={"no-order", "wrong-colour"})
    def another_colour_is_ordered_by_mistake(self):
        with suppress(AssertionError):
            self.car.order(master="GREY")
            self.car.order()

    @act("DELETE /orders/{part}", "POST /bodies/{part}/dispatch")
    def the_mes_lets_it_go(self):
        assert self.post(f"/bodies/{self.vin}/dispatch").status_code == 409
        self.api.delete(f"/orders/{self.vin}")

    @act("POST /bodies/{part}/undo-cycle")
    def its_cycle_is_undone(self):
        self.post(f"/bodies/{self.vin}/undo-cycle", reason="No repaint")

    @act("POST /bodies/{part}/decisions", "POST /decisions")
    def everything_else_is_accepted(self):
        made, seen = self.decide("accept", accept_incomplete=True)
        if self.chance.random() < 0.5:
            created(self.post(f"/bodies/{self.vin}/decisions", **made, **seen))
        else:
            assert self.post("/decisions", **made, bodies=[seen | {"part": self.vin}]).is_success

    @act("POST /bodies/{part}/decisions")
    def it_is_sent_to_rework_for_something_else(self):
        made, seen = self.decide("rework", zones=[self.zone()])
        self.post(f"/bodies/{self.vin}/decisions", **made, **seen)

    @act("POST /inspections/{id}/decisions", may_close={"rework"})
    def another_inspection_is_accepted(self):
        self.post(f"/inspections/{self.bystander()}/decisions", decision="accept", reason="Fine")

    @act("POST /inspections/{id}/void", may_close={"repeated-reading", "look-alike-part"})
    def an_inspection_is_voided(self):
        self.post(f"/inspections/{self.bystander()}/void", reason="A double trigger")

    @act("POST /inspections/{id}/relabel", may_close={"repeated-reading", "look-alike-part"})
    def an_inspection_is_relabelled(self):
        labels = self.chance.choice([{"batch": "LOT-3"}, {"zone": self.zone()}, {"part": "OTHER"}])
        self.post(f"/inspections/{self.bystander()}/relabel", reason="Mistyped", **labels)

    @act("POST /plans/{model}/versions")
    def a_zone_is_renamed(self):
        old = self.zone()
        self.car.rename(
            old, self.chance.choice([f"{old} 2", old.upper()]), self.chance.random() < 0.5
        )

    @act("POST /plans/{model}/versions")
    def the_plan_gets_shorter(self):
        zones = self.car.content["zones"]
        self.car.change_plan(zones=zones[1:] or zones, neighbours=[])

    @act(
        "POST /plans/{model}/versions", "POST /plans/{model}/what-if", may_close={"master-changed"}
    )
    def the_pairs_limits_are_loosened(self):
        self.post(f"/plans/{self.vin}/what-if", based_on=1, **self.car.content)
        self.car.limit_pair(50 + self.chance.random())

    @act("POST /masters/{code}/versions", "POST /masters/{code}/what-if")
    def the_master_is_renamed_and_loosened(self):
        loose = {name: limit + 50 + self.chance.random() for name, limit in TOLERANCE.items()}
        self.post(f"/masters/{self.vin}/what-if", tolerance=loose)
        with suppress(AssertionError):
            self.line.change_master(self.vin, name=f"Grey {self.chance.random()}", tolerance=loose)

    @act("POST /master-proposals", "POST /master-proposals/{id}/decision")
    def a_new_master_panel_is_adopted(self):
        reading = grey_off_by(self.chance.uniform(0.01, 0.1))
        proposal = self.post("/master-proposals", code=self.vin, readings=[reading]).json()
        if "id" in proposal:
            self.post(f"/master-proposals/{proposal['id']}/decision", decision="adopt")

    @act(
        *(
            f"POST /{kind}/{verb}"
            for kind in ("masters/{code}", "plans/{model}")
            for verb in ("retire", "restore")
        )
    )
    def a_standard_is_retired_for_a_moment(self):
        path = f"/{self.chance.choice(['masters', 'plans'])}/{self.vin}"
        for verb in ("retire", "restore"):
            self.post(f"{path}/{verb}", based_on=self.api.get(path).json()["version"])
            assert not self.car.release()["may_leave"]

    @act("PUT /release-rules", "POST /release-rules/preview")
    def another_caution_is_switched_off(self):
        others = set(CautionKind) - {self.hold["kind"], "unanswered-hold"}
        rules = ALL_RULES | {"except": self.chance.sample(sorted(others), len(others) - 1)}
        self.post("/release-rules/preview", hold_on=[])
        self.line.set_rules(**rules)

    @act("POST /stations/heartbeats", "DELETE /stations")
    def its_station_forgets_everything(self):
        self.line.beat(self.vin, [])
        self.api.delete("/stations", params={"name": self.vin})

    @act("POST /calibration/records", "POST /calibration/policies")
    def the_instrument_is_checked_and_exempted(self):
        self.line.check_tile(self.vin)
        self.post("/calibration/policies", serial=self.vin)

    @act(
        "POST /calibration/records/{id}/void",
        "POST /calibration/references",
        may_close={"calibration"},
    )
    def a_check_is_taken_back(self):
        check = self.line.check_tile(self.vin)["id"]
        self.post("/calibration/references", record=check)
        self.post(f"/calibration/records/{check}/void", reason="The wrong tile")

    @act(
        *("PUT /fields/{name}", "DELETE /fields/{name}"),
        *("POST /inspections/{id}/fields", "POST /bodies/{part}/fields"),
    )
    def its_fields_are_corrected(self):
        assert self.api.put("/fields/line", json={"label": "Line"}).is_success
        line = {"line": self.chance.randint(1, 9)}
        self.post(f"/inspections/{self.chance.choice(self.car.stored)['id']}/fields", fields=line)
        assert self.post(f"/bodies/{self.vin}/fields", fields=line).is_success
        self.api.delete("/fields/line")

    @act("POST /inspections")
    def it_passes_as_a_trial_or_a_suppliers_part(self):
        purpose = self.chance.choice(["trial", "incoming", "paint-batch"])
        for zone in self.car.content["zones"]:
            self.measure(zone["name"], fresh(), purpose=purpose)
            self.car.stored = [s for s in self.car.stored if s["purpose"] == "production"]

    @act("PUT /webhook-hosts")
    def webhooks_are_allowed_nowhere(self):
        """So the webhooks of the examples are refused, and nothing is sent anywhere."""
        assert self.api.put("/webhook-hosts", json={"hosts": []}).is_success

    @act()
    def the_servers_clock_is_corrected(self):
        self.line.clock.advance(hours=self.chance.choice([-1, 1]))

    @act()
    def the_server_catches_up(self):
        self.line.catch_up()

    @act()
    def something_else_is_sent(self):
        document = self.api.app.openapi()
        for method, path, operation in self.chance.sample(list(_unconcerned(document)), 4):
            answer = self.api.request(**example_request(document, method, path, operation))
            assert answer.status_code < 500 or answer.status_code == 503, answer.text

    @act()
    def every_button_of_a_station_is_pressed(self):
        for method, path, _ in operations(_station_document()):
            if method != "get":
                # A reading that the station takes is a new one, so that is of the next body.
                about = {"part": f"{self.vin}-NEXT", "master": self.vin, "batch": "LOT-1"}
                given = self.chance.choice([{}, {"key": self.vin}, about])
                answer = self.station.request(method, path.replace("{kind}", "white"), json=given)
                assert answer.status_code != 500, (path, answer.text)


@cache
def _station_document():
    settings = SimpleNamespace(languages=None, language="en", access_token=None)
    return create_station_app(SimpleNamespace(settings=settings)).openapi()


def _route(method, path):
    return f"{method.upper()} {path.removeprefix('/api/v1')}"


def _unconcerned(document):
    words = UNCONCERNED.split()
    listed = {f"{method} {path}" for method, path in zip(words[::2], words[1::2], strict=True)}
    return (each for each in operations(document) if _route(*each[:2]) in listed)


@pytest.fixture
def line(sqlite_api, monkeypatch):
    return Line(sqlite_api, Clock(monkeypatch))


def test_every_writing_route_is_classed(module_api):
    document = module_api.app.openapi()
    writing = {_route(method, path) for method, path, _ in operations(document) if method != "get"}
    classed = {_route(method, path) for method, path, _ in _unconcerned(document)}
    assert writing - classed.union(*(routes for _, routes, _ in ACTS)) == set()


def test_every_kind_of_hold_has_a_story():
    assert set(HOLDERS) == {*HoldKind, *CautionKind} - {"unanswered-hold"}


@pytest.mark.long
@pytest.mark.parametrize("kind", HOLDERS)
def test_no_other_act_closes_a_hold(line, kind, server_url, tmp_path):
    allowed = [function for function, _, may_close in ACTS if kind not in may_close]
    chance = random.Random(kind)
    # Every act comes at least once for each kind, and then more in any order.
    acts = chance.sample(allowed, len(allowed)) + chance.choices(allowed, k=len(allowed))
    with station_in_process(server_url, tmp_path / "spool", GreyInstrument()) as station:
        for run, start in enumerate(range(0, len(acts), STEPS)):
            line.set_rules(**ALL_RULES)
            HOLDERS[kind](car := Car(line, f"VIN{run}"))
            line.catch_up()
            slips, story = Slips(car, car.holds(kind)[0], chance, station), []
            for function in acts[start : start + STEPS]:
                story.append(function.__name__)
                function(slips)
                answer = car.release()
                assert not answer["may_leave"], story
                assert slips.hold["id"] in [hold["id"] for hold in answer["holds"]], story
            line.catch_up()
            assert not Mes(line.api).follow().get(car.vin), story


def test_the_way_out_that_a_hold_names_releases_the_body(line):
    line.set_rules(**ALL_RULES)
    for kind, hold_it in HOLDERS.items():
        words, follow_them = hold_it(car := Car(line, f"VIN-{kind.upper()}"))
        line.catch_up()
        hold, *_ = car.holds(kind)
        assert not car.release()["may_leave"], kind
        assert words in hold["way_out"], kind
        follow_them()
        assert car.state() == (True, set(), set()), kind
        stored = line.api.get("/holds", params={"kind": kind}).json()["items"]
        [closed] = [each for each in stored if each["id"] == hold["id"]]
        assert closed["closed_how"] in ("reading", "order", "decision"), kind
        assert (closed["closed_by"], closed["reason"]) == ("admin", hold["reason"]), kind
        assert closed["closed_at"] >= closed["raised_at"], kind
