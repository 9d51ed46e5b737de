"""Real processes: killed at random moments, and stopped by a disk that takes no more."""

import os
import random
import sys
import threading
from collections import Counter

import httpx
import pytest

from tests.support.processes import Server
from tests.support.readings import add_master, flat_spectra, problem
from tests.support.station import StationProcess

READINGS = 500
KILLS_OF_EACH = int(os.environ.get("PAINTQC_TEST_KILLS", "3"))


def stored_parts(api):
    return Counter(each["part"] for each in api.get("/inspections?limit=1000").json()["items"])


class Killer:
    """Kills a process some way into random readings, and starts it again."""

    def __init__(self, victim, seed):
        self._victim, self._chance = victim, random.Random(seed)
        span = READINGS // KILLS_OF_EACH
        self._moments = [n * span + self._chance.randrange(span // 2) for n in range(KILLS_OF_EACH)]
        self._timer = None

    @property
    def armed(self):
        return self._timer is not None

    def before_reading(self, count):
        if self._timer is None and self._moments and count >= self._moments[0]:
            del self._moments[0]
            self._timer = threading.Timer(self._chance.uniform(0, 0.1), self._victim.process.kill)
            self._timer.start()
            self._revive_at = count + self._chance.randint(8, 16)
        elif self._timer and count >= self._revive_at:
            self.revive()

    def revive(self):
        assert self._timer, f"it stopped by itself: {self._victim.output}"
        self._timer.join()
        self._timer = None
        self._victim.kill()
        self._victim.start()

    def finish(self):
        assert not self._moments
        if self._timer:
            self.revive()


@pytest.mark.timeout(900)
@pytest.mark.long
def test_every_answered_reading_is_stored_exactly_once(tmp_path, sqlite_url):
    answered, unanswered = {}, []
    with Server(tmp_path, sqlite_url) as server, server.client() as api:
        add_master(api, reading=flat_spectra())
        with StationProcess(tmp_path, server.url) as process, process.client() as station:
            station.wait_until_drained()
            killers = Killer(server, seed=1), Killer(process, seed=2)
            while len(answered) < READINGS:
                if len(answered) % 10 == 0 and not any(killer.armed for killer in killers):
                    # Readings back to back would never let the backlog clear.
                    station.wait_until_drained()
                for killer in killers:
                    killer.before_reading(len(answered))
                part = f"P{len(answered) + len(unanswered)}"
                try:
                    answered[part] = station.measure(part=part)
                except httpx.TransportError:
                    unanswered.append(part)
                    killers[1].revive()
            for killer in killers:
                killer.finish()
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
