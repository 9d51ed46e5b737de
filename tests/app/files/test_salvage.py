from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from app.files.labelling import Labels
from app.files.options import ReadOptions
from app.files.salvage import salvage
from tests.support.station import export_file

ROWS = [("VIN1", "wing", 40), ("VIN2", "door", 50), ("", "door", 50)]


def made_out(data, **labels):
    zone = ZoneInfo("Europe/Berlin")
    whole, broken = salvage(data, "shift.csv", ReadOptions(), Labels(**labels), zone, None)
    return [(it.part, it.zone) for it in whole], [(it.part, it.zone) for it in broken], broken


@pytest.fixture
def export(tmp_path):
    export_file(tmp_path / "shift.csv", *ROWS, time="2026-01-05 08:00:10")
    return (tmp_path / "shift.csv").read_bytes()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda data: data.replace(b"45,50,", b"45,#N/A,", 1),
        lambda data: data[: data.index(b"VIN2,door,2026-01-05 08:00:10,75") + 50],
        lambda data: data.replace(b"Panel 1,GREY", b"Panel 1,"),
        lambda data: b"".join(
            line * (1 + (b"VIN2,door,2026-01-05 08:00:10,45" in line))
            for line in data.splitlines(keepends=True)
        ),
    ],
    ids=["error cell", "cut short", "no master", "doubled row"],
)
def test_a_broken_reading_keeps_its_labels(export, spoil):
    whole, places, [broken] = made_out(spoil(export))
    assert (whole, places) == ([("VIN1", "wing")], [("VIN2", "door")])
    assert broken.measured_at == datetime(2026, 1, 5, 7, 0, 10, tzinfo=UTC)


def test_a_fault_of_the_whole_file_leaves_every_part_named(export):
    whole, places, _ = made_out(export.replace(b"2026-01-05", b"05/01/2026"))
    assert (whole, places) == ([], [("VIN1", "wing"), ("VIN2", "door")])


@pytest.mark.parametrize("data", [b"", b"nothing of use\n", b"PK\x03\x04 torn", b"\0" * 99])
def test_of_an_unreadable_file_only_its_name_tells(data):
    assert made_out(data)[:2] == ([], [])
    assert made_out(data, part="VIN1", zone="wing")[:2] == ([], [("VIN1", "wing")])
