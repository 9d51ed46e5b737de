"""Clients that record as stations do, and a ledger of what the server acknowledged."""

import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import httpx

from tests.support.processes import wait_until
from tests.support.readings import flat_spectra, inspection

_MOST_PER_CLIENT = 5000
_LONGEST_S = 240


def stored_parts(api):
    """Every stored inspection's (part, id)."""
    found, query = [], {"limit": 1000}
    while True:
        page = api.get("/inspections", params=query).raise_for_status().json()
        found += [(each["part"], each["id"]) for each in page["items"]]
        if not page["next"]:
            return found
        query["after"] = page["next"]


class Load:
    """Each client repeats a reading, under its idempotency key, until it is acknowledged."""

    def __init__(self, connect, clients=4, pause_s=0.0):
        self._connect, self._clients, self._pause_s = connect, clients, pause_s
        self._stop, self._abandon = threading.Event(), threading.Event()
        self.acknowledged, self.refusals, self.broken = {}, [], 0

    def __enter__(self):
        self._deadline = time.monotonic() + _LONGEST_S
        self._pool = ThreadPoolExecutor(self._clients)
        self._running = [self._pool.submit(self._record, n) for n in range(self._clients)]
        return self

    def __exit__(self, error, *_details):
        self._stop.set()
        if error:
            self._abandon.set()
        self._pool.shutdown()
        for client in self._running:
            client.result()

    def wait_for_more(self, count=20):
        goal = len(self.acknowledged) + count
        wait_until(lambda: len(self.acknowledged) >= goal, f"{count} more acknowledgements")

    @property
    def statuses(self):
        return Counter(answer.status_code for answer in list(self.refusals))

    def assert_each_is_stored_once(self, api):
        """Other inspections must name no part."""
        stored = [pair for pair in stored_parts(api) if pair[0]]
        assert sorted(stored) == sorted(self.acknowledged.items())

    def _record(self, client):
        with self._connect() as api:
            for number in range(_MOST_PER_CLIENT):
                if self._stop.wait(self._pause_s):
                    return
                self._deliver(api, f"P{client}-{number}")

    def _deliver(self, api, part):
        body = inspection(flat_spectra(18.4), part=part)
        while not self._abandon.is_set():
            assert time.monotonic() < self._deadline, f"{part} was never acknowledged"
            try:
                answer = api.post("/inspections", json=body, headers={"Idempotency-Key": part})
            except httpx.TransportError:
                self.broken += 1
            else:
                if answer.is_success:
                    self.acknowledged[part] = answer.json()["id"]
                    return
                self.refusals.append(answer)
            self._abandon.wait(0.1)
