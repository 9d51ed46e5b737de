import os
import signal
import sys
import time
from pathlib import Path

import pytest

from app.core.errors import BadInput, PaintQCError, Unavailable
from app.files import limits
from app.files.folder import WatchedFolder
from app.files.isolation import ReadingStopped, isolated
from app.files.samples import read_bytes
from app.files.tables.table import UnknownLayout
from tests.support.heavy_files import HEAVY_FILES, ods_of
from tests.support.measurement_files import as_text, grey_table

SOUND = as_text(grey_table(["A", 50]))


def own_id(_data):
    return os.getpid()


def crash(_data):
    os.abort()


def never_end(_data):
    time.sleep(60)


def be_stopped(_data):
    os.kill(os.getpid(), signal.SIGTERM)


def ask_twice(data, ask):
    print("noise")
    return ask(data), ask(data)


def read(data):
    return isolated("a", read_bytes, data, "a")


def test_the_child_serves_the_next_file_until_it_crashes():
    first = isolated("a", own_id, b"")
    assert isolated("a", own_id, b"") == first != os.getpid()
    with pytest.raises(ReadingStopped, match=r"a\.xlsx: it is damaged"):
        isolated("a.xlsx", crash, b"")
    assert read(SOUND.encode()) == read_bytes(SOUND.encode(), "a")


def test_a_reading_without_end_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "reading_seconds", lambda _size: 0.2)
    with pytest.raises(ReadingStopped, match="still being read"):
        isolated("a", never_end, b"")


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM")
def test_a_shutdown_is_no_fault_of_the_file():
    with pytest.raises(Unavailable, match="interrupted"):
        isolated("a", be_stopped, b"")


def test_a_local_function_is_called_here_and_once():
    asked = []
    assert isolated("a", ask_twice, b"x", lambda data: asked.append(data) or 7) == (7, 7)
    assert asked == [b"x"]


def test_errors_keep_their_kind_and_content():
    with pytest.raises(UnknownLayout, match=r"^a: ") as refusal:
        read(b"Farbe,Wert\nrot,1\n")
    assert refusal.value.headings == ["Farbe", "Wert"]

    def refuse(_data):
        raise BadInput.at("master", "unknown")

    with pytest.raises(BadInput) as refusal:
        isolated("a", ask_twice, b"", refuse)
    assert refusal.value.errors[0].field == "master"


@pytest.mark.parametrize("name", [name for name in HEAVY_FILES if not name.startswith("hidden")])
def test_a_heavy_file_is_refused_with_its_cause(name):
    make, words = HEAVY_FILES[name]
    with pytest.raises(PaintQCError, match=words):
        read(make())


@pytest.mark.skipif(sys.platform != "linux", reason="Wine and macOS do not bound the memory")
def test_a_watched_file_that_ends_the_reader_is_set_aside_and_the_next_is_read(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(limits, "reading_bytes", lambda _size: 300 * 10**6)
    make, words = HEAVY_FILES["hidden-shared-text.xlsx"]
    (tmp_path / "V1.xlsx").write_bytes(make())
    (tmp_path / "V2.csv").write_text(SOUND)
    remains = []
    watched = WatchedFolder(f"{tmp_path}?settle=0&master=GREY&pattern={{part}}", remains.append)
    assert [arrival.path.name for arrival in watched.poll()] == ["V2.csv"]
    assert words in watched.set_aside()[0].reason
    assert [row.part for row in remains[0].broken] == ["V1"]


def test_a_bad_file_that_cannot_be_moved_is_logged_once(tmp_path, monkeypatch, caplog):
    def still_open(*_):
        raise PermissionError("in use")

    (tmp_path / "a.csv").write_text("rubbish\n")
    watched = WatchedFolder(f"{tmp_path}?settle=0")
    with monkeypatch.context() as windows:
        windows.setattr(Path, "rename", still_open)
        assert [list(watched.poll()) for _ in range(3)] == [[]] * 3
    assert len(caplog.records) == 1
    assert (list(watched.poll()), len(watched.set_aside())) == ([], 1)


def test_a_long_name_is_cut_between_characters(tmp_path):
    (tmp_path / f"SILVER_B30_hood_{'色' * 62}.csv").write_text("rubbish\n")
    watched = WatchedFolder(f"{tmp_path}?settle=0")
    assert list(watched.poll()) == []
    assert watched.set_aside()[0].path.name == f"SILVER_B30_hood_{'色' * 61}.csv"


def test_a_note_drawn_on_a_cell_is_not_its_value():
    def row(*texts):
        cells = (f"<table:table-cell>{text}</table:table-cell>" for text in texts)
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    note = "<draw:custom-shape><text:p>check again</text:p></draw:custom-shape>"
    rows = (row(*(f"<text:p>{c}</text:p>" for c in cells)) for cells in grey_table(["A", 50]))
    sheet = "".join(rows).replace("<text:p>A</text:p>", f"{note}<text:p>A</text:p>")
    assert [sample.name for sample in read_bytes(ods_of(sheet), "a").samples] == ["A"]
