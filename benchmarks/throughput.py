"""Stored inspections per second, beside a bare route: python -m benchmarks.throughput

32 clients, with station tokens, send six full spectra with an idempotency key to
a real server process. The contenders take turns, so other work on the machine slows them alike.
"""

import asyncio
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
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


@dataclass
class Contender:
    name: str
    port: int
    # One for each client.
    tokens: list[str]
    # The fields beside master and reading, for a client's nth request.
    fields: Callable[[int, int], dict[str, str]]
    sent: list[Iterator[int]] = field(default_factory=lambda: [count() for _ in range(CLIENTS)])
    rates: list[float] = field(default_factory=list)
    latencies: list[float] = field(default_factory=list)
    statuses: Counter[int] = field(default_factory=Counter)


def panel_fields(_client: int, number: int) -> dict[str, str]:
    return {"batch": f"LOT-{number // 50}"}


def body_fields(client: int, number: int) -> dict[str, str]:
    body, zone = divmod(number, len(ZONES))
    where = {"model": "CAR", "part": f"VIN-{client}-{body}", "zone": ZONES[zone]}
    return panel_fields(client, number) | where


def reading_of(panel: Panel, seed: int) -> dict[str, object]:
    spectra = add_noise(panel.reflectance(WAVELENGTHS), seed).round(7).tolist()
    by_angle = dict(zip(ANGLES, spectra, strict=True))
    return {"wavelengths": WAVELENGTHS, "scale": "factor", "spectra": by_angle}


async def run_client(
    contender: Contender, client: int, token: str, readings: list[str], until: float
) -> None:
    """Raw HTTP, as a full client would take much of the machine from the server."""
    reader, writer = await asyncio.open_connection("127.0.0.1", contender.port)
    while (start := time.perf_counter()) < until:
        number = next(contender.sent[client])
        fields = json.dumps({"master": "SILVER", **contender.fields(client, number)})
        body = f'{fields[:-1]}, "reading": {readings[(client + number) % len(readings)]}}}'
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


async def run_round(contender: Contender, readings: list[str]) -> None:
    before, start = len(contender.latencies), time.perf_counter()
    clients = (
        run_client(contender, client, token, readings, start + ROUND_S)
        for client, token in enumerate(contender.tokens)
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
    line = ProductionLine(PAINT, seed=1, offset=0.6, lot_size=5, lot_spread=0.3)
    readings = [json.dumps(reading_of(next(line), seed)) for seed in range(200)]
    with Server(folder, our_url) as server, server.client() as api, bare_server(bare_url) as port:
        add_master(api, "SILVER", reading_of(PAINT.panel(), 0))
        neighbours = [{"zones": ZONES[i : i + 2], "tolerance": TOLERANCE} for i in range(3)]
        plan = {"model": "CAR", "zones": [{"name": z} for z in ZONES], "neighbours": neighbours}
        created(api.post("/plans", json=plan))
        tokens = [add_token(api, "station", f"line-{client}") for client in range(CLIENTS)]
        contenders = bare, *targeted, bodies = (
            Contender("bare route", port, tokens, panel_fields),
            Contender("inspections", server.port, tokens, panel_fields),
            Contender("inspections on one token", server.port, tokens[:1] * CLIENTS, panel_fields),
            Contender("zones of bodies", server.port, tokens, body_fields),
        )
        for _ in range(ROUNDS):
            for contender in contenders:
                asyncio.run(run_round(contender, readings))
    for each in contenders:
        percentiles = statistics.quantiles(each.latencies, n=100)
        print(
            f"{name}, {each.name}: {statistics.median(each.rates):.0f}/s, "
            f"p50 {percentiles[49] * 1e3:.0f} ms, p99 {percentiles[98] * 1e3:.0f} ms, "
            f"statuses {dict(each.statuses)}"
        )
    print(f"{name}, zones of bodies / bare route: {ratio(bodies, bare):.2f}x")
    holds = [
        report_ratio(f"{name}, {each.name} / bare route", ratio(each, bare), at_least=0.5)
        for each in targeted
    ]
    return all(holds) and all(set(each.statuses) == {201} for each in contenders)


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
