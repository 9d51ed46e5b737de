"""An export with spectra from a real server, against another checkout's, in time and memory.

python -m benchmarks.exports OTHER_CHECKOUT [ROWS]

Linux only: the servers' memory and idleness are read from /proc.
"""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np

from benchmarks.plant_day import noisy_silver
from benchmarks.timing import best_times, report_ratio
from tests.support.prerequisites import PROJECT_ROOT
from tests.support.processes import ADMIN_TOKEN, bearer, command, free_port, wait_until

_ORIGINALS = 500


@contextmanager
def serving(checkout: Path, database: Path) -> Iterator[tuple[httpx.Client, Path]]:
    port = free_port()
    settings = {"PAINTQC_DATABASE_URL": f"sqlite:///{database}", "PAINTQC_ADMIN_TOKEN": ADMIN_TOKEN}
    log = database.with_suffix(".log")
    with (
        log.open("wb") as output,
        subprocess.Popen(
            command("serve", "--port", port),
            cwd=checkout,
            env=os.environ | settings,
            stdout=output,
            stderr=output,
        ) as server,
        httpx.Client(
            base_url=f"http://127.0.0.1:{port}/api/v1", headers=bearer(), timeout=600
        ) as client,
    ):
        try:
            process = Path("/proc", str(server.pid))
            wait_until(partial(_is_idle, process), "the server to start and catch up")
            yield client, process
        finally:
            server.terminate()


def _is_idle(process: Path) -> bool:
    def ticks() -> int:
        return sum(map(int, (process / "stat").read_text().rpartition(")")[2].split()[11:13]))

    before = ticks()
    time.sleep(3)
    return ticks() - before < 10


def fill(checkout: Path, database: Path, rows: int) -> None:
    """The other checkout stores them, so that both can open the database."""
    random = np.random.default_rng(1)

    def reading() -> object:
        return noisy_silver(random, 0.005).model_dump(mode="json", exclude_defaults=True)

    with serving(checkout, database) as (client, _):
        master = {"code": "M", "name": "M", "tolerance": {"average": 1.4, "maximum": 2}}
        client.post("/masters", json=master | {"reading": reading()}).raise_for_status()
        for _ in range(_ORIGINALS):
            new = {"master": "M", "batch": "LOT-1", "reading": reading()}
            client.post("/inspections", json=new).raise_for_status()
    with closing(sqlite3.connect(database)) as connection, connection:
        names = [row[1] for row in connection.execute("PRAGMA table_info(inspections)")]
        columns = ", ".join(f'"{name}"' for name in names if name != "id")
        copy = (
            f"INSERT INTO inspections ({columns}) SELECT {columns} FROM inspections WHERE id <= ?"
        )
        connection.executemany(copy, [(_ORIGINALS,)] * (rows // _ORIGINALS - 1))


def download(client: httpx.Client, kind: str) -> None:
    with client.stream("GET", "/exports/inspections", params={"format": kind}) as answer:
        for _ in answer.raise_for_status().iter_raw():
            pass


def peak_megabytes(process: Path) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", (process / "status").read_text())[0]) / 1000


def main(other: str, rows: str = "10000") -> bool:
    with TemporaryDirectory() as folder:
        theirs, ours = Path(folder, "theirs.db"), Path(folder, "ours.db")
        fill(Path(other), theirs, int(rows))
        shutil.copy(theirs, ours)
        with serving(PROJECT_ROOT, ours) as here, serving(Path(other), theirs) as there:
            held = []
            for kind in ("csv", "xlsx"):
                downloads = (partial(download, client, kind) for client, _ in (here, there))
                times = best_times(*downloads, rounds=2, clock=time.perf_counter)
                rates = " against ".join(f"{int(rows) / took_s:,.0f}" for took_s in times)
                held.append(
                    report_ratio(f"{kind}, {rates} rows a second", times[1] / times[0], at_least=3)
                )
            peaks = [peak_megabytes(process) for _, process in (here, there)]
    print("The servers' peak memory: {:.0f} MB against {:.0f} MB".format(*peaks))
    return all(held)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]) if len(sys.argv) > 1 else __doc__)
