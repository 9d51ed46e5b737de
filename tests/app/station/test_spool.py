import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest

from app.core.errors import BadInput, Conflict
from app.station.spool import FORMAT_VERSION, Spool
from tests.support.processes import wait_until
from tests.support.readings import problem


def test_one_spool_serves_one_station(tmp_path):
    with closing(Spool(tmp_path)), pytest.raises(Conflict, match="Another station"):
        Spool(tmp_path)
    Spool(tmp_path).close()


def test_a_newer_or_damaged_spool_is_refused_untouched(tmp_path):
    file = tmp_path / "spool.db"
    Spool(tmp_path).close()
    with closing(sqlite3.connect(file)) as database:
        database.execute(f"PRAGMA user_version = {FORMAT_VERSION + 1}")
    for content, complaint in ((file.read_bytes(), "newer paintqc"), (b"x" * 999, "cannot be")):
        file.write_bytes(content)
        with pytest.raises(BadInput, match=complaint):
            Spool(tmp_path)
        assert file.read_bytes() == content


def test_a_nearly_full_disk_stops_readings_but_not_uploads(
    station, network, plant, instrument, monkeypatch
):
    network.up = False
    station.measure()
    with monkeypatch.context() as full:
        full.setattr("shutil.disk_usage", lambda _folder: SimpleNamespace(free=2**20))
        assert "Free some space" in problem(station.try_measure(), 507)
        assert instrument.taken == 1
        network.up = True
        station.wait_until_drained()
        assert (
            "disk is full"
            in wait_until(lambda: plant.get("/stations").json()["items"][0]["faults"])[0]
        )
    assert station.measure()["id"] == 2
