"""The CPU time of `paintqc check` on the example files, against another checkout's.

python -m benchmarks.start_up OTHER_CHECKOUT [ROUNDS]
"""

import os
import resource
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.timing import best_times, report_ratio

HERE = Path(__file__).resolve().parents[1]
CHECK = ("check", HERE / "examples/master.csv", HERE / "examples/batches.csv")
LIMITS = ("--average", "3", "--maximum", "3")


def children_cpu_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def check(checkout: Path, cache: str) -> None:
    # Both get the same interpreter and libraries, and compile into a cache at their first run.
    settings = {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-m", "app", *CHECK, *LIMITS]
    subprocess.run(
        command, cwd=checkout, env=os.environ | settings, check=True, capture_output=True
    )


def main(other: str, rounds: str = "15") -> bool:
    with TemporaryDirectory() as cache:
        contenders = (partial(check, checkout, cache) for checkout in (HERE, Path(other)))
        ours_s, theirs_s = best_times(*contenders, rounds=int(rounds), clock=children_cpu_s)
    print(f"This checkout: {ours_s:.3f} s of CPU. {other}: {theirs_s:.3f} s.")
    return report_ratio("paintqc check", ours_s / theirs_s, at_most=0.5)


if __name__ == "__main__":
    sys.exit(not main(*sys.argv[1:]) if len(sys.argv) > 1 else __doc__)
