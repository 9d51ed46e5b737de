"""Small files that unfold without end, against a running server: python -m benchmarks.heavy_files

The server and the process in which it reads each have 1.5 GB of memory at most.
"""

import resource
import sys
import tempfile
import time
from pathlib import Path

from tests.support.heavy_files import HEAVY_FILES
from tests.support.measurement_files import grey_table, upload
from tests.support.processes import Server
from tests.support.readings import add_master

CAP_BYTES, MOST_S = 1_500_000_000, 5


def main() -> int:
    resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
    holds = []
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(Path(folder), f"sqlite:///{folder}/qc.db") as server,
        server.client() as api,
    ):
        add_master(api)
        upload(api, grey_table(["First", 49]), master="GREY").raise_for_status()
        for number, (name, (make, _)) in enumerate(HEAVY_FILES.items()):
            data, began = make(), time.perf_counter()
            status = upload(api, data, master="GREY", dry_run=True).status_code
            took_s = time.perf_counter() - began
            after = upload(api, grey_table([name, 50 + number / 10]), master="GREY").status_code
            holds.append(status in (413, 422) and took_s <= MOST_S and after == 201)
            print(
                f"{name}, {len(data):,} bytes: {status} in {took_s:.1f} s (target {MOST_S} s), "
                f"then {after} for a sound file {'ok' if holds[-1] else 'MISSED'}"
            )
    return 0 if all(holds) else 1


if __name__ == "__main__":
    sys.exit(main())
