import json
import os
from types import SimpleNamespace

import pytest

from app.core.errors import BadInput, Unavailable
from app.files import folder
from app.files.folder import WatchedFolder
from app.files.folder_address import parse_address
from tests.support.measurement_files import as_text, grey_table, spectral_table

ONE, TWO = (as_text(grey_table(*[["A", 50], ["B", 51]][:count])) for count in (1, 2))


@pytest.fixture
def clock(monkeypatch):
    time = SimpleNamespace(now=0.0)
    monkeypatch.setattr(folder, "time", SimpleNamespace(monotonic=lambda: time.now))
    return time


@pytest.fixture
def watch(tmp_path):
    """Each call is a newly started station."""
    return lambda options="master=GREY": WatchedFolder(f"{tmp_path}?settle=0&{options}")


def kept(root):
    return sorted(path.read_text() for path in root.glob("[ds]*/**/*.csv"))


def test_a_file_is_taken_once_it_has_stopped_changing(tmp_path, clock):
    watched, file = WatchedFolder(f"{tmp_path}?master=GREY"), tmp_path / "a.csv"
    for clock.now, text in ((0, ONE), (1.5, ONE), (3, TWO), (4.5, TWO)):
        if not file.exists() or file.read_text() != text:
            file.write_text(text)
        assert list(watched.poll()) == []
    clock.now = 5
    (arrival,) = watched.poll()
    assert [new.batch for _, new in arrival.inspections] == ["A", "B"]


@pytest.mark.parametrize("written", [ONE[:-20], ONE[:-1], ""])
def test_a_writer_that_pauses_in_a_row_is_given_longer(tmp_path, clock, written):
    watched = WatchedFolder(f"{tmp_path}?master=GREY")
    (tmp_path / "a.csv").write_text(written)
    for clock.now in (0, 9):
        assert (list(watched.poll()), watched.set_aside()) == ([], [])
    clock.now = 10
    assert len([*watched.poll(), *watched.set_aside()]) == 1


@pytest.mark.parametrize("text", [TWO, as_text(spectral_table())])
def test_a_restart_or_a_second_copy_gives_the_same_keys_and_bodies(tmp_path, watch, text):
    file = tmp_path / "a.csv"
    file.write_text(text)
    (before,), (after,) = watch().poll(), watch().poll()
    assert before.inspections == after.inspections
    assert len({key for key, _ in after.inspections}) == 2
    after.done()
    assert list(watch().poll()) == []
    file.write_text(text)
    os.utime(file, (2e9, 2e9))
    (copy,) = watch().poll()
    assert copy.inspections == before.inspections
    copy.done()
    assert kept(tmp_path) == [text, text]


def test_a_file_that_grows_stays_and_repeats_no_reading(tmp_path, watch):
    (tmp_path / "a.csv").write_text(ONE)
    os.utime(tmp_path / "a.csv", (1e9, 1e9))
    (first,) = watch().poll()
    (tmp_path / "a.csv").write_text(TWO)
    first.done()
    (second,) = watch().poll()
    assert second.inspections[:1] == first.inspections
    assert second.inspections[1][1].measured_at > first.inspections[0][1].measured_at


def test_equal_readings_are_still_separate(tmp_path, watch):
    (tmp_path / "a.csv").write_text(as_text(grey_table(["A", 50], ["A", 50])))
    keys = [key for arrival in watch().poll() for key, _ in arrival.inspections]
    for modified in (1e9, 2e9):
        (tmp_path / "b.csv").write_text("Name,L* (D65/10),a* (D65/10),b* (D65/10)\nA,50,0,0\n")
        os.utime(tmp_path / "b.csv", (modified, modified))
        (arrival,) = watch("master=GREY&files=B.*").poll()
        keys.append(arrival.inspections[0][0])
        arrival.done()
    assert len(set(keys)) == 4


def test_labels_come_from_columns_then_the_name_then_defaults(tmp_path, watch):
    (tmp_path / "LY7W_VIN1_front wing_007.csv").write_text(
        as_text(grey_table(["VIN2", 50], ["", 51], labels=["VIN"])[:7])
    )
    (arrival,) = watch("pattern={master}_{part}_{zone}_*&master=GREY&batch=L+1%26").poll()
    ((_, new),) = arrival.inspections
    assert (new.master, new.part, new.zone, new.batch) == ("LY7W", "VIN2", "front wing", "L+1&")


def test_the_plants_zone_and_a_mapping_apply(tmp_path, watch, monkeypatch):
    monkeypatch.setenv("PAINTQC_TIME_ZONE", "Asia/Tokyo")
    (tmp_path / ".map").write_text(json.dumps({"columns": {"Wann": "measured_at"}}))
    (tmp_path / "a.csv").write_text(as_text(grey_table(["03/04/2026 10:00", 50], labels=["Wann"])))
    (arrival,) = watch(f"master=GREY&mapping={tmp_path / '.map'}&date_order=dmy").poll()
    assert arrival.inspections[0][1].measured_at.isoformat() == "2026-04-03T01:00:00+00:00"


@pytest.mark.parametrize(
    ("text", "options", "reason"),
    [
        (ONE.replace("50", "x", 1), "master=GREY", "row 2, column"),
        (ONE, "", "names no master"),
        (ONE, "pattern={master}_{part}", "does not fit the pattern"),
        (as_text(spectral_table("A", "03/04/2026")), "master=GREY", "day or month first"),
    ],
)
def test_a_bad_file_is_set_aside_with_its_reason(tmp_path, watch, text, options, reason):
    for _ in range(2):
        (tmp_path / "a.csv").write_text(text)
        assert list(watch(options).poll()) == []
    assert [reason in entry.reason for entry in watch().set_aside()] == [True, True]
    assert kept(tmp_path) == [text, text]


def test_rejecting_and_what_is_left_alone(tmp_path, watch):
    for name in ("a.csv", "b.csv.tmp", "~$c.xlsx", ".d.csv"):
        (tmp_path / name).write_text(ONE)
    (arrival,) = watch().poll()
    arrival.reject("No such master")
    assert [(e.path.name, e.reason) for e in watch().set_aside()] == [("a.csv", "No such master")]
    assert (tmp_path / "b.csv.tmp").exists()


def test_a_file_that_cannot_be_moved_is_not_taken_again(tmp_path, watch):
    watched, obstacle = watch("master=GREY&files=*.csv"), tmp_path / "done"
    obstacle.touch()
    (tmp_path / "a.csv").write_text(ONE)
    (arrival,) = watched.poll()
    arrival.done()
    assert list(watched.poll()) == []
    obstacle.unlink()
    assert (list(watched.poll()), kept(tmp_path)) == ([], [ONE])


def test_a_folder_that_drops_out(tmp_path):
    (share := tmp_path / "share").mkdir()
    watched = WatchedFolder(str(share))
    share.rmdir()
    with pytest.raises(Unavailable):
        list(watched.poll())
    with pytest.raises(BadInput, match="does not exist"):
        WatchedFolder(str(share))


@pytest.mark.parametrize("path", [r"C:\QC exports", r"\\server\qc", r"\\?\D:\qc"])
def test_windows_paths(path):
    address = parse_address(f"{path}?observer=10")
    assert (str(address.path), address.options.observer) == (path, 10)


@pytest.mark.parametrize(
    "options",
    ["scal=percent", "scale=big", "settle=-1", "pattern={lot}", "master=a/b", "mapping=no"],
)
def test_a_faulty_option_is_refused_at_the_start(options):
    with pytest.raises(BadInput):
        parse_address(f"exports?{options}")


@pytest.mark.parametrize(
    ("text", "advice", "option"),
    [
        ("Name,L*,a*,b*\nA,50,1,2\n", "illuminant=..., observer=...", "illuminant=A&observer=2"),
        (as_text(grey_table(["A", 50], ["B", "#N/A"])), "skip_broken=true", "skip_broken=true"),
    ],
)
def test_a_reason_names_the_folders_option_that_mends_it(tmp_path, watch, text, advice, option):
    (tmp_path / "a.csv").write_text(text)
    assert list(watch().poll()) == []
    (refused,) = watch().set_aside()
    assert advice in refused.reason
    refused.path.rename(tmp_path / "a.csv")
    assert len(list(watch(f"master=GREY&{option}").poll())) == 1
