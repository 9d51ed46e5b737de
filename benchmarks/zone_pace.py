"""The pace of recording zones, against an earlier release: python -m benchmarks.zone_pace OLD

OLD is a checkout of 1.1.0. The two servers take turns under the load of `benchmarks.throughput`,
on SQLite. The ratio is of the CPU time that each spends on a zone.
"""

import asyncio
import statistics
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks import throughput
from benchmarks.timing import report_ratio
from tests.support import processes

# More than a round can measure.
_BODIES_IN_STOCK = 500


def _contender(stack: ExitStack, checkout: Path) -> Callable[[], float]:
    """Gives a function that runs a round, and returns the server's CPU seconds for a zone."""
    folder = Path(stack.enter_context(TemporaryDirectory()))
    with patch.object(processes, "PROJECT_ROOT", checkout.resolve()):
        server = stack.enter_context(processes.Server(folder, f"sqlite:///{folder}/paintqc.db"))
    api, readings = stack.enter_context(server.client()), throughput.Readings()
    tokens, bodies = throughput.set_up_plant(api), throughput.Bodies(api)
    load = throughput.Contender("", server.port, tokens, [bodies.zones() for _ in tokens])
    # The clock that clock_getcpuclockid(3) gives for another process.
    clock = ~server.process.pid << 3 | 2

    def run_round() -> float:
        bodies.announce(_BODIES_IN_STOCK)
        zones, began = len(load.latencies), time.clock_gettime(clock)
        asyncio.run(throughput.run_round(load, readings))
        assert set(load.statuses) == {201}, load.statuses
        return (time.clock_gettime(clock) - began) / (len(load.latencies) - zones)

    return run_round


def main(old: str) -> int:
    with ExitStack() as stack:
        then, now = _contender(stack, Path(old)), _contender(stack, processes.PROJECT_ROOT)
        rounds = [(then(), now()) for _ in range(1 + throughput.ROUNDS)][1:]
    for label, seconds in zip((old, "This checkout"), zip(*rounds, strict=True), strict=True):
        print(f"{label}: {statistics.median(seconds) * 1e3:.2f} ms a zone")
    pace = statistics.median(before / since for before, since in rounds)
    return not report_ratio("Zones a second, now / then", pace, at_least=0.7)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
