"""Reading measurement files of 10,000 and 100,000 rows: python -m benchmarks.files [CASE]

With --against CHECKOUT, it compares this source's time with that one's instead.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import formulas
from app.exchange.exports.xlsx_stream import xlsx_stream
from app.files.samples import read_file
from benchmarks.timing import report_ratio

SMALL, LARGE = 10_000, 100_000
MEMORY_LIMIT_MB = 500
WAVELENGTHS = list(range(400, 701, 10))
HEADER = ["Name", "Date/Time", "Geometry", *(f"{q}* (D65/10)" for q in "Lab"), *WAVELENGTHS]
# VmHWM starts afresh in a new program, where ru_maxrss would start at this one's.
_PEAK_OF_READING = """
import sys, pathlib
from app.files.samples import read_file
read_file(pathlib.Path(sys.argv[1]))
print(pathlib.Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
"""
_TIME_OF_READING = """
import pathlib, sys, time
from app.files.samples import read_file
read_file(pathlib.Path(sys.argv[1]))
start = time.process_time()
read_file(pathlib.Path(sys.argv[2]))
print(time.process_time() - start)
"""
_ROUNDS = 3


def table(row_count: int, decimals: int) -> list[list[object]]:
    """X-Rite's layout: a row per angle, with Lab and a spectrum. The last sample is whole too."""
    spectra = np.random.default_rng(1).uniform(0.05, 1.2, (row_count + -row_count % 6, 31))
    numbers = np.hstack([formulas.spectra_to_lab(spectra, WAVELENGTHS), spectra]).round(decimals)
    start = np.datetime64("2026-01-05T06:00:00")
    return [HEADER] + [
        [f"Panel {n // 6}", str(start + n // 6 * 40), f"45as{formulas.ANGLES[n % 6]}", *row]
        for n, row in enumerate(numbers.tolist())
    ]


def write_csv(path: Path, rows: list[list[object]]) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def write_workbook(path: Path, rows: list[list[object]]) -> Path:
    path.write_bytes(b"".join(xlsx_stream("Data", list(map(str, HEADER)), rows[1:])))
    return path


def plain_python(path: Path) -> list[list[float]]:
    with path.open(newline="") as file:
        rows = csv.reader(file)
        next(rows)
        return [list(map(float, row[3:])) for row in rows]


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def memory_holds(path: Path) -> bool:
    """The whole process, with the interpreter and the libraries. Needs Linux."""
    command = [sys.executable, "-c", _PEAK_OF_READING, str(path)]
    peak_mb = int(subprocess.run(command, capture_output=True, check=True).stdout) * 1024 / 1e6
    holds = peak_mb < MEMORY_LIMIT_MB
    print(f"  peak memory: {peak_mb:.0f} MB (target under 500) {'ok' if holds else 'MISSED'}")
    return holds


def measure(title: str, small: Path, large: Path) -> bool:
    def small_ten_times() -> None:
        # Both sides then run for as long, and meet as much of the machine's other work.
        for _ in range(10):
            read_file(small)

    contenders = [small_ten_times, partial(read_file, large)]
    contenders += [partial(plain_python, large)] * (large.suffix == ".csv")
    read_file(small)
    rounds = [list(map(cpu_seconds, contenders)) for _ in range(2 if large.suffix == ".csv" else 1)]
    ten_small_s, large_s, *plain_s = map(min, zip(*rounds, strict=True))
    print(f"{title}, {large.stat().st_size / 1e6:.0f} MB: {large_s:.2f} s for {LARGE:,} rows")
    holds = [report_ratio("  time for 10x the rows", 10 * large_s / ten_small_s, at_most=12)]
    holds += [report_ratio("  against csv and float", large_s / s, at_most=5) for s in plain_s]
    return all([*holds, memory_holds(large)])


def compare(title: str, small: Path, large: Path, other: Path) -> bool:
    """Each in a process of its own and in turns, after a small file has loaded the modules."""

    def seconds(checkout: Path) -> float:
        command = [sys.executable, "-c", _TIME_OF_READING, str(small), str(large)]
        return float(subprocess.run(command, cwd=checkout, capture_output=True, check=True).stdout)

    rounds = [(seconds(Path(__file__).parents[1]), seconds(other)) for _ in range(_ROUNDS)]
    ours_s, theirs_s = map(min, zip(*rounds, strict=True))
    print(f"{title}: {ours_s:.2f} s here, {theirs_s:.2f} s in {other}")
    return report_ratio("  time against that checkout", ours_s / theirs_s, at_most=1.3)


CASES = {
    "csv15": ("CSV with 15 decimals, as X-Rite writes", 15, write_csv, "csv"),
    "csv4": ("CSV with 4 decimals", 4, write_csv, "csv"),
    "xlsx": ("Excel", 15, write_workbook, "xlsx"),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"Of {', '.join(CASES)}. Default: all.")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--rows", type=int, default=LARGE, help="With --against.")
    options = parser.parse_args()
    other = options.against
    if other and not (other / "app/files/samples.py").is_file():
        parser.error(f"{other} is no checkout of paintqc")
    holds = []
    with tempfile.TemporaryDirectory() as folder:
        for title, decimals, write, suffix in (CASES[name] for name in options.cases or CASES):
            small, large = (
                write(Path(folder, f"{n}.{suffix}"), table(n, decimals))
                for n in ((6, options.rows) if other else (SMALL, LARGE))
            )
            holds.append(
                compare(title, small, large, other) if other else measure(title, small, large)
            )
    return 0 if all(holds) else 1


if __name__ == "__main__":
    sys.exit(main())
