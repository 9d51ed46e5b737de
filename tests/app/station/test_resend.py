import sqlite3
from contextlib import closing

from tests.support.processes import Server
from tests.support.readings import add_master, flat_spectra
from tests.support.station import GreyInstrument, station_in_process


def test_a_restored_server_gets_back_what_it_lost_and_nothing_twice(
    sqlite_api, server_url, tmp_path
):
    add_master(sqlite_api, reading=flat_spectra())
    with station_in_process(server_url, tmp_path / "spool", GreyInstrument()) as station:
        before = station.measure(batch="BEFORE")
        with (
            closing(sqlite3.connect(sqlite_api.app.state.database.sqlite_path)) as live,
            closing(sqlite3.connect(tmp_path / "backup.db")) as backup,
        ):
            live.backup(backup)
        after = station.measure(batch="AFTER")

    with (
        Server(tmp_path, f"sqlite:///{tmp_path / 'backup.db'}") as restored,
        restored.client() as api,
        station_in_process(restored.url, tmp_path / "spool", GreyInstrument()) as station,
    ):
        assert station.post("/resend").json() == {"resent": 2}
        station.wait_until_drained()
        stored = api.get("/inspections").json()["items"]
    assert [(each["batch"], each["measured_at"]) for each in stored] == [
        (each["batch"], each["measured_at"]) for each in (after, before)
    ]
