"""Real processes: killed at random moments, and stopped by a disk that takes no more."""

import random
import sys
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support.processes import Server, wait_until
from tests.support.readings import add_master, flat_spectra, problem
from tests.support.station import StationProcess

READINGS = 500
KILLS_OF_EACH = 4


def stored_parts(api):
    return Counter(each["part"] for each in api.get("/inspections?limit=1000").json()["items"])


def kill_now_and_then(process, answered, seed):
    """Each kill comes at a random count of answers, and a random part of a reading later."""
    chance = random.Random(seed)
    for count in sorted(chance.sample(range(5, READINGS - 20), KILLS_OF_EACH)):
        wait_until(lambda count=count: len(answered) >= count, "more readings", 280)
        threading.Event().wait(chance.uniform(0, 0.03))
        process.kill()
        answered.pause_until_started(process)


class Answers(dict):
    """Holds the line back during a long restart, so that the later kills still meet readings."""

    def __init__(self):
        self.limits = {}

    def pause_until_started(self, process):
        self.limits[process] = len(self) + 25
        process.start()
        del self.limits[process]

    def may_go_on(self):
        return len(self) < min(self.limits.copy().values(), default=READINGS)


def test_every_answered_reading_is_stored_exactly_once(tmp_path, sqlite_url):
    answered, unanswered = Answers(), []
    with Server(tmp_path, sqlite_url) as server, server.client() as api:
        add_master(api, reading=flat_spectra())
        with StationProcess(tmp_path, server.url) as process, process.client() as station:
            station.wait_until_drained()
            with ThreadPoolExecutor(2) as pool:
                killers = [
                    pool.submit(kill_now_and_then, victim, answered, seed)
                    for seed, victim in enumerate((server, process))
                ]
                while len(answered) < READINGS:
                    wait_until(answered.may_go_on, "a restart")
                    part = f"P{len(answered) + len(unanswered)}"
                    try:
                        answered[part] = station.measure(part=part)
                    except httpx.TransportError:
                        unanswered.append(part)
                        wait_until(process._answers, "the station")
                for killer in killers:
                    killer.result()
            station.wait_until_drained()
            assert station.status()["refused"] == 0
        items = api.get("/inspections?limit=1000").json()["items"]
    stored = Counter(each["part"] for each in items)
    assert set(stored.values()) == {1}
    assert set(answered) <= set(stored) <= {*answered, *unanswered}
    by_part = {each["part"]: each for each in items}
    for part, answer in answered.items():
        assert answer["id"] in (None, by_part[part]["id"])
        assert answer["angles"] == by_part[part]["angles"]
    provisional = sum(answer["provisional"] for answer in answered.values())
    assert 0 < provisional < READINGS
    print(f"{provisional} provisional, {len(unanswered)} unanswered, {len(stored)} stored")


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of a running process's files")
def test_a_write_that_fails_gives_no_verdict_and_loses_nothing(tmp_path, network, plant):
    import resource

    with StationProcess(tmp_path, network.url) as process, process.client() as station:
        station.wait_until_drained()
        network.up = False
        pid, limit = process.process.pid, resource.RLIMIT_FSIZE
        size = (process.spool / "spool.db").stat().st_size + 20_000
        before = resource.prlimit(pid, limit, (size, resource.getrlimit(limit)[1]))
        answers = {f"P{n}": station.try_measure(part=f"P{n}") for n in range(12)}
        assert "disk is full" in problem(answers["P11"], 507)
        assert station.status()["faults"]
        resource.prlimit(pid, limit, before)
        network.up = True
        answers["after"] = station.try_measure(part="after")
        station.wait_until_drained()
    answered = [part for part, answer in answers.items() if answer.is_success]
    assert {"P0", "after"} <= set(answered)
    assert stored_parts(plant) == Counter(answered)
