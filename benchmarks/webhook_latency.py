"""Time from commit to webhook, beside one inspection request: python -m benchmarks.webhook_latency

A real server process with durable commits, and a receiver on loopback. The commit is timed by the
event's own stamp, which is made just before it, so the figure includes the flush to disk.
"""

import statistics
import sys
import tempfile
import threading
import time
from datetime import datetime
from pathlib import Path

from benchmarks.timing import report_ratio
from tests.support.postgres import Postgres
from tests.support.processes import Server
from tests.support.readings import add_master, flat_spectra, inspect
from tests.support.receiver import Receiver, add_webhook

WARM_UP, INSPECTIONS = 20, 300


def measure(folder: Path, database_url: str) -> tuple[list[float], list[float]]:
    """Seconds for each request, and from each commit to its arrival."""
    requests: list[float] = []
    deliveries: list[float] = []
    arrived = threading.Semaphore(0)

    def receive(arrival, request) -> None:
        deliveries.append(time.time() - datetime.fromisoformat(arrival.event["time"]).timestamp())
        request.answer(204)
        arrived.release()

    with Server(folder, database_url) as server, server.client() as api, Receiver() as receiver:
        receiver.receive = receive
        add_master(api, reading=flat_spectra())
        add_webhook(api, receiver, types=["paintqc.inspection.recorded"])
        for _ in range(WARM_UP + INSPECTIONS):
            # Timed while nothing is being delivered, so that delivery cannot flatter the ratio.
            time.sleep(0.02)
            start = time.perf_counter()
            inspect(api, flat_spectra(50.1))
            requests.append(time.perf_counter() - start)
            if not arrived.acquire(timeout=60):
                raise TimeoutError("The webhook was not called.")
    return requests[WARM_UP:], deliveries[WARM_UP:]


def report(name: str, requests: list[float], deliveries: list[float]) -> bool:
    request, delivery = statistics.median(requests), statistics.median(deliveries)
    slow = statistics.quantiles(deliveries, n=20)[-1]
    print(
        f"{name}: request {request * 1e3:.1f} ms; commit to webhook {delivery * 1e3:.1f} ms "
        f"(medians of {len(requests)}), 95th percentile {slow * 1e3:.1f} ms"
    )
    return report_ratio(f"{name}: commit to webhook / request", delivery / request, at_most=5)


def main() -> int:
    with tempfile.TemporaryDirectory() as name, Postgres(durable=True) as postgres:
        folder = Path(name)
        urls = {"SQLite": f"sqlite:///{folder / 'db'}", "PostgreSQL": postgres.create_database()}
        held = [report(kind, *measure(folder, url)) for kind, url in urls.items()]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main())
