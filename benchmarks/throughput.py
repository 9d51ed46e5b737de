"""Stored zones of bodies per second, beside a bare route: python -m benchmarks.throughput

32 stations, each with its own token and calibrated instrument, send six full spectra with an
idempotency key to a real server process. All release rules are on, and every body has an order.
The contenders take turns, so other work on the machine slows them alike.
"""

import asyncio
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path
from typing import Any
from uuid import uuid4

import httpx

from benchmarks.timing import report_ratio
from drivers.multiangle.simulator import WAVELENGTHS
from drivers.paint import PAINTS, Panel, ProductionLine, add_noise
from tests.support.postgres import Postgres
from tests.support.processes import Server, environment, free_port, wait_until
from tests.support.readings import ANGLES, TOLERANCE, add_master, add_token, created

CLIENTS, ROUNDS, ROUND_S = 32, 5, 3.0
ZONES = ("bonnet", "wing", "door", "boot")
PAINT = PAINTS["silver-metallic"]
RULES = {"hold_on": "all", "max_retests": 2, "min_rework_minutes": 20, "max_age_days": 30}
POLICY = {"serial": "*", "white_interval_h": 8, "tile_interval_h": 24, "tile_limit": 0.5}

Fields = dict[str, str]


@dataclass
class Contender:
    name: str
    port: int
    # One of each for each client. The fields are those beside master and reading.
    tokens: list[str]
    fields: list[Iterator[Fields]]
    rates: list[float] = field(default_factory=list)
    latencies: list[float] = field(default_factory=list)
    statuses: Counter[int] = field(default_factory=Counter)


def reading_of(panel: Panel, seed: int) -> dict[str, Any]:
    spectra = add_noise(panel.reflectance(WAVELENGTHS), seed).round(7).tolist()
    by_angle = dict(zip(ANGLES, spectra, strict=True))
    return {"wavelengths": WAVELENGTHS, "scale": "factor", "spectra": by_angle}


class Readings:
    """JSON of readings that never repeat: one value of a prepared text creeps up."""

    def __init__(self) -> None:
        line = ProductionLine(PAINT, seed=1, offset=0.6, lot_size=5, lot_spread=0.3)
        self._numbers = count()
        self._prepared: list[tuple[str, float]] = []
        for seed in range(200):
            reading = reading_of(next(line), seed) | {"instrument": {"serial": "%s"}}
            spectrum = reading["spectra"][ANGLES[0]]
            value, spectrum[0] = spectrum[0], "%r"
            self._prepared.append((json.dumps(reading).replace('"%r"', "%r"), value))

    def take(self, place: int, serial: str) -> str:
        text, value = self._prepared[place % len(self._prepared)]
        return text % (round(value + next(self._numbers) * 1e-8, 8), serial)


def serial_of(client: int) -> str:
    return f"SN-{client}"


def panels() -> list[Iterator[Fields]]:
    return [({"batch": f"LOT-{n // 50}"} for n in count()) for _ in range(CLIENTS)]


class Bodies:
    """A station takes the next announced body, and measures its zones in turn."""

    def __init__(self, api: httpx.Client) -> None:
        self._api = api
        self._numbers = count()
        self._announced: deque[Fields] = deque()
        self.finished: list[str] = []

    def announce(self, stock: int) -> None:
        for number in islice(self._numbers, max(stock - len(self._announced), 0)):
            body = {"part": f"VIN-{number}", "model": "CAR", "batch": f"LOT-{number // 400}"}
            created(self._api.post("/orders", json=body | {"master": "SILVER"}))
            self._announced.append(body)

    def zones(self) -> Iterator[Fields]:
        while True:
            body = self._announced.popleft()
            for zone in ZONES:
                if zone == ZONES[-1]:
                    self.finished.append(body["part"])
                yield body | {"zone": zone}

    def only_the_good_may_leave(self, name: str) -> bool:
        answers = [self._api.get(f"/bodies/{part}/release").json() for part in self.finished]
        verdicts = Counter(answer["verdict"] for answer in answers)
        wrong = sum(
            answer["may_leave"] != (answer["verdict"] == "pass") or bool(answer["cautions"])
            for answer in answers
        )
        print(f"{name}, finished bodies: {dict(verdicts)}, cautioned or wrongly released: {wrong}")
        return not wrong and not verdicts["incomplete"] and verdicts["pass"] > verdicts["fail"]


def set_up_plant(api: httpx.Client) -> list[str]:
    """Gives the stations' tokens."""
    standard = reading_of(PAINT.panel(), 0)
    add_master(api, "SILVER", standard)
    neighbours = [{"zones": ZONES[i : i + 2], "tolerance": TOLERANCE} for i in range(3)]
    plan = {"model": "CAR", "zones": [{"name": z} for z in ZONES], "neighbours": neighbours}
    created(api.post("/plans", json=plan))
    api.put("/release-rules", json=RULES).raise_for_status()
    created(api.post("/calibration/policies", json=POLICY))
    for client in range(CLIENTS):
        for check in ({"kind": "white"}, {"kind": "tile", "reading": standard}):
            created(api.post("/calibration/records", json=check | {"serial": serial_of(client)}))
    return [add_token(api, "station", f"line-{client}") for client in range(CLIENTS)]


async def run_client(contender: Contender, client: int, readings: Readings, until: float) -> None:
    """Raw HTTP, as a full client would take much of the machine from the server."""
    reader, writer = await asyncio.open_connection("127.0.0.1", contender.port)
    token, places = contender.tokens[client], count(len(contender.latencies) + client)
    while (start := time.perf_counter()) < until:
        fields = json.dumps({"master": "SILVER", **next(contender.fields[client])})
        body = f'{fields[:-1]}, "reading": {readings.take(next(places), serial_of(client))}}}'
        writer.write(
            f"POST /api/v1/inspections HTTP/1.1\r\nHost: localhost\r\n"
            f"Authorization: Bearer {token}\r\nIdempotency-Key: {uuid4()}\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode()
        )
        head = (await reader.readuntil(b"\r\n\r\n")).lower()
        await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
        contender.latencies.append(time.perf_counter() - start)
        contender.statuses[int(head.split()[1])] += 1
    writer.close()


async def run_round(contender: Contender, readings: Readings) -> None:
    before, start = len(contender.latencies), time.perf_counter()
    clients = (
        run_client(contender, client, readings, start + ROUND_S) for client in range(CLIENTS)
    )
    await asyncio.wait_for(asyncio.gather(*clients), ROUND_S + 60)
    contender.rates.append((len(contender.latencies) - before) / (time.perf_counter() - start))


@contextmanager
def bare_server(database_url: str) -> Iterator[int]:
    port = free_port()
    arguments = ["--factory", "benchmarks.bare_route:create_app", "--port", str(port)]
    command = [sys.executable, "-m", "uvicorn", *arguments, "--log-level", "warning"]

    def answers() -> bool:
        with suppress(httpx.TransportError):
            return httpx.get(f"http://127.0.0.1:{port}/health").is_success
        return False

    with subprocess.Popen(command, env=environment(database_url=database_url)) as process:
        try:
            wait_until(answers, "the bare route")
            yield port
        finally:
            process.kill()


def compare(name: str, folder: Path, our_url: str, bare_url: str) -> bool:
    readings = Readings()
    with Server(folder, our_url) as server, server.client() as api, bare_server(bare_url) as port:
        tokens, bodies = set_up_plant(api), Bodies(api)
        contenders = bare, *ours = (
            Contender("bare route", port, tokens, panels()),
            Contender("zones of bodies", server.port, tokens, [bodies.zones() for _ in tokens]),
            Contender("panels", server.port, tokens, panels()),
            Contender("panels on one token", server.port, tokens[:1] * CLIENTS, panels()),
        )
        for _ in range(ROUNDS):
            asyncio.run(run_round(bare, readings))
            # Untimed, and enough for twice the bare route's best pace.
            bodies.announce(int(2 * max(bare.rates) * ROUND_S / len(ZONES)) + CLIENTS)
            for contender in ours:
                asyncio.run(run_round(contender, readings))
        released = bodies.only_the_good_may_leave(name)
    report(name, contenders)
    holds = [
        report_ratio(f"{name}, {each.name} / bare route", ratio(each, bare), at_least=0.5)
        for each in ours
    ]
    return released and all(holds) and all(set(each.statuses) == {201} for each in contenders)


def report(name: str, contenders: Sequence[Contender]) -> None:
    for each in contenders:
        percentiles = statistics.quantiles(each.latencies, n=100)
        print(
            f"{name}, {each.name}: {statistics.median(each.rates):.0f}/s, "
            f"p50 {percentiles[49] * 1e3:.0f} ms, p99 {percentiles[98] * 1e3:.0f} ms, "
            f"statuses {dict(each.statuses)}"
        )


def ratio(ours: Contender, bare: Contender) -> float:
    return statistics.median(a / b for a, b in zip(ours.rates, bare.rates, strict=True))


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch, Postgres(durable=True) as postgres:
        folder = Path(scratch)
        results = [
            compare("SQLite", folder, f"sqlite:///{folder}/ours.db", f"sqlite:///{folder}/bare.db"),
            compare("PostgreSQL", folder, postgres.create_database(), postgres.create_database()),
        ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
