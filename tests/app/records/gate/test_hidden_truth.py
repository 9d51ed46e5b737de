"""The gate against the truth: it lets no bad body go, and holds no good one on a well-run line."""

import heapq
import random
from datetime import timedelta
from itertools import count

import pytest

from app.exchange.certificates.body import body_certificate
from app.rules.schemas.gate import CautionKind
from tests.app.records.gate.shop import Shop
from tests.support.gate import ALL_RULES, ZONES, Clock, Line, Mes, fresh
from tests.support.processes import bearer
from tests.support.readings import add_token, grey_off_by

SEED, STEPS = 1, 300


class WrongPass(AssertionError):
    pass


@pytest.fixture
def line(sqlite_api, monkeypatch):
    line = Line(sqlite_api, Clock(monkeypatch))
    line.set_rules(**ALL_RULES)
    return line


def answers_of(shop):
    answers = {body.vin: shop.line.release(body.vin) for body in shop.bodies}
    for body in shop.bodies:
        if answers[body.vin]["may_leave"] and not (shop.in_colour(body) or body.accepted):
            story = "\n".join(shop.diary[-40:])
            raise WrongPass(f"{body} may leave: {answers[body.vin]}\n{story}")
    return answers


def is_certified(line, part):
    state = line.api.app.state
    with state.database.read() as connection:
        certificate = body_certificate(connection, part, state.settings, "test")
    return certificate._title == "Colour certificate"


@pytest.mark.long
def test_a_body_that_may_leave_is_in_colour_or_was_accepted(line, sqlite_url, paintqc):
    shop, mes, released = Shop(line, SEED), Mes(line.api), 0
    for _ in range(STEPS):
        shop.step()
        line.catch_up()
        # These come first, as asking for a release would bring them up to date.
        told = mes.follow()
        listed = {
            body.vin: line.api.get("/bodies", params={"part": body.vin}).json()["items"]
            for body in shop.bodies
        }
        for part, answer in answers_of(shop).items():
            # A body is listed once it has a reading in this cycle.
            [row] = listed[part] or [answer | {"may_leave": False}]
            assert row["may_leave"] == told.get(part, False) == answer["may_leave"], shop.diary
            assert row["cautions"] == answer["cautions"], shop.diary
            # An acceptance lets a fail or a simulation go, and does not certify it.
            conforms = answer["verdict"] == "pass" and not answer["simulated"]
            assert is_certified(line, part) == (answer["may_leave"] and conforms)
            released += answer["may_leave"]
    assert released > STEPS / 2, "a gate that holds everything would pass too"
    verified = paintqc("verify", "--database-url", sqlite_url)
    assert verified.status == 0, verified.out


@pytest.mark.long
@pytest.mark.parametrize("kind", CautionKind)
def test_without_any_one_caution_a_bad_body_leaves(line, kind):
    line.set_rules(**ALL_RULES | {"hold_on": [each for each in CautionKind if each != kind]})
    shop = Shop(line, SEED, only=kind)

    def run():
        for _ in range(STEPS):
            shop.step()
            answers_of(shop)

    # A restore is listed only where it holds, so the last thing that happened must be the restore.
    sign = r"in_a_restore \w+ \w+$" if kind is CautionKind.RESTORED else f"'kind': '{kind}'"
    with pytest.raises(WrongPass, match=sign):
        run()


def test_a_well_run_line_has_no_good_body_held(line):
    """Two stations and a repair bay, each often cut off for hours. One station is of 1.0.0.

    Some bodies are measured by hand, a tile is wiped, and the master is measured anew.
    """
    chance, clock, order = random.Random(1), line.clock, count()
    tokens = {name: bearer(add_token(line.api, "station", name)) for name in ("new", "old", "bay")}
    spools = {name: [] for name in tokens}
    repainted, overtaken, agenda = set(), set(), []
    seen, by_hand, handheld = set(), set(), []

    def later(minutes, *step):
        heapq.heappush(agenda, (clock.now + timedelta(minutes=minutes), next(order), step))

    def read(station, part, zone, off_by):
        sent = {"reading": fresh(off_by, instrument={"serial": station})}
        sent["measured_at"] = clock.advance(seconds=10).isoformat()
        sent |= {} if station == "old" else {"timing": "station"}
        spools[station].append((f"key-{next(order)}", part, zone, off_by, sent))

    def upload(station):
        line.beat(station, None if station == "old" else [], tokens[station])
        while spools[station]:
            key, part, zone, off_by, sent = spools[station].pop(0)
            line.measure(part, zone, headers=tokens[station] | {"Idempotency-Key": key}, **sent)
            if off_by > 2 and line.release(part)["may_leave"]:
                overtaken.add(part)

    def arrive(part):
        line.order(part, new_cycle=True)
        station = chance.choice(["new", "old"])
        if part not in seen and part not in parts[:5] and len(seen) % 4 == 0:
            # By hand, on a clock that nobody corrects. A fail is sanded and measured again.
            for zone, off_by in [("door", 3), *((zone, 0.2) for zone in ZONES)]:
                taken = (clock.advance(seconds=30) - timedelta(minutes=2)).isoformat()
                sent = {
                    "reading": fresh(off_by, instrument={"serial": "bay"}),
                    "measured_at": taken,
                }
                handheld.append((part, zone, sent))
            seen.add(part)
            return
        seen.add(part)
        for zone in ZONES:
            if chance.random() < 0.2:
                read(station, part, zone, 3)
                read(station, part, zone, 3)
                later(10, send_back, part, zone)
            else:
                read(station, part, zone, chance.uniform(-0.5, 0.5))

    def download_the_handheld():
        while handheld:
            part, zone, sent = handheld.pop(0)
            by_hand.add(part)
            line.measure(part, zone, **sent)

    def wipe_the_tile():
        line.check_tile("new", 2)
        line.check_tile("new")

    def send_back(part, zone):
        repainted.add(part)
        line.decide(part, "rework", zones=[zone])
        later(chance.uniform(25, 90), read, "bay", part, zone, 0.1)

    line.require_checks("*")
    parts = [f"VIN{number}" for number in range(30)]
    for number, part in enumerate(parts + parts[:5]):
        later(10 + 45 * number, arrive, part)
    for station in tokens:
        upload(station)
        for hours in (0, 12, 24):
            later(60 * hours, line.check_tile, station)
        for _ in range(40 if station == "bay" else 6):
            later(chance.uniform(0, 1700), upload, station)
        later(1800, upload, station)
    later(300, wipe_the_tile)
    later(600, lambda: line.change_master("GREY", reading=grey_off_by(0.05)))
    for hours in (8, 16, 24, 31):
        later(60 * hours, download_the_handheld)
    later(900, lambda: line.change_master("GREY", tolerance={"average": 1.2, "maximum": 1.8}))
    while agenda:
        moment, _, (step, *arguments) = heapq.heappop(agenda)
        clock.now = max(clock.now, moment)
        step(*arguments)

    answers = [line.release(part) for part in parts]
    assert [each for each in answers if each["cautions"] or not each["may_leave"]] == []
    assert len(repainted) >= 10
    assert len(by_hand) >= 5
    assert len(overtaken) >= 3, "some fails must arrive after their repaint's pass"
