"""The vendors' C interfaces, compiled from tests/drivers/libraries, and a bench to steer them."""

import csv
import subprocess
from itertools import groupby

import pytest

from tests.support.prerequisites import PROJECT_ROOT, program, shared_file

TARGETS = {"cmm6": "COM5", "xrite": "usb"}
GREYS = (90, 80, 50, 20, 10, 0.5)


@pytest.fixture(scope="session")
def libraries(tmp_path_factory):
    folder = tmp_path_factory.mktemp("a vendor's SDK")
    for driver in TARGETS:
        source = PROJECT_ROOT / "tests" / "drivers" / "libraries" / f"{driver}.c"
        options = ["-shared", "-fPIC", "-Wall", "-Werror", "-o", folder / f"{driver}.so"]
        subprocess.run([program("cc"), source, *options], check=True)
    return folder


class LibraryBench:
    def __init__(self, libraries, folder):
        self.libraries, self.folder = libraries, folder
        self.put_greys()

    def address(self, driver, options=""):
        return f"{driver}:{TARGETS[driver]}?sdk={self.libraries / driver}.so&{options}"

    def set(self, *names):
        for name in names:
            (self.folder / name).touch()

    def has(self, name):
        return (self.folder / name).exists()

    def put(self, rows, first_nm=400, step_nm=10):
        """Each angle's row is L*, a*, b* and percentages."""
        values = " ".join(str(value) for row in rows for value in row)
        (self.folder / "panel").write_text(f"{first_nm} {step_nm} {len(rows[0]) - 3} {values}")

    def put_greys(self, percents=GREYS, bands=31, **grid):
        self.put([[_lightness(each / 100), 0, 0, *[each] * bands] for each in percents], **grid)


@pytest.fixture
def bench(libraries, tmp_path, monkeypatch):
    (folder := tmp_path / "bench").mkdir()
    monkeypatch.setenv("BENCH", str(folder))
    return LibraryBench(libraries, folder)


def _lightness(factor):
    return 116 * factor ** (1 / 3) - 16 if factor > 216 / 24389 else factor * 24389 / 27


def real_panels():
    """Each MA-T12 sample's rows, with the vendor's Lab."""
    text = shared_file("data/multi-angle/ma-t12-spectra-and-lab.csv").read_text()
    for _, group in groupby(csv.reader(text.splitlines()[1:]), lambda row: row[:2]):
        rows = sorted(group, key=lambda row: int(row[2].removeprefix("45as")))
        yield [[*map(float, row[3:6]), *(100 * float(each) for each in row[6:])] for row in rows]
