"""A server that was restored from a backup, as its stations find it."""

import shutil
import sqlite3
from contextlib import closing, contextmanager

import httpx
import pytest

from app.core.settings import Settings
from app.foundation.api.serving import serving_in_background
from app.server.application import create_app
from tests.support.bodies import add_order, add_plan, decide_body, release, void
from tests.support.processes import ADMIN_TOKEN, bearer, wait_until
from tests.support.readings import add_master, created, flat_spectra
from tests.support.station import GreyInstrument, Network, station_in_process

PARTS = ("FAILED", "REJECTED", "VOIDED")


@contextmanager
def serving(file):
    server = create_app(Settings(database_url=f"sqlite:///{file}", admin_token=ADMIN_TOKEN))
    with (
        serving_in_background(server) as url,
        httpx.Client(base_url=f"{url}/api/v1", headers=bearer(), timeout=60) as api,
        Network(url) as network,
    ):
        yield api, network


@contextmanager
def line(network, tmp_path, name="line-1"):
    instrument = GreyInstrument()
    with station_in_process(network.url, tmp_path / name, instrument, name=name) as station:
        station.wait_until_drained()

        def measure(part, zone, percent):
            instrument.percent = percent
            return station.measure(part=part, zone=zone)

        yield station, measure


def recorded(api):
    readings = api.get("/inspections").json()["items"]
    checks = api.get("/calibration/records").json()["items"]
    return (
        [(it["part"], it["zone"], it["verdict"], it["measured_at"]) for it in readings],
        [(it["kind"], it["performed_at"]) for it in checks],
    )


def restores_in(file):
    with closing(sqlite3.connect(file)) as database:
        return database.execute("SELECT count(*) FROM restores").fetchone()[0]


@pytest.mark.parametrize("way", ["by the manual", "by copying the file"])
def test_a_fail_a_rejection_and_a_void_follow_the_backup(paintqc, tmp_path, way):
    live, restored = tmp_path / "live.db", tmp_path / "restored.db"
    with serving(live) as (api, network), line(network, tmp_path) as (station, measure):
        add_master(api, reading=flat_spectra())
        add_plan(api)
        rules = {"hold_on": "all", "except": ["simulated"]}
        api.put("/release-rules", json=rules).raise_for_status()
        for number, part in enumerate(PARTS):
            add_order(api, part, batch="LOT-1")
            measure(part, "wing", 50.1 + number / 100)
            last = measure(part, "bumper", 50.2 + number / 100)
            assert last["body"]["may_leave"]
        assert paintqc("backup", "night.db", "--database-url", f"sqlite:///{live}").status == 0
        measure("FAILED", "wing", 40)
        station.post("/calibration/white").raise_for_status()
        with line(network, tmp_path, "line-2") as (_, measure_elsewhere):
            measure_elsewhere("OTHER", "wing", 50.3)
        created(decide_body(api, "reject", "REJECTED"))
        void(api, last).raise_for_status()
        before = recorded(api)

    if way == "by the manual":
        finished = paintqc("restore", "night.db", "--database-url", f"sqlite:///{restored}")
        assert "Stations send their readings and checks again" in finished.out
    else:
        shutil.copy(tmp_path / "night.db", restored)
    with serving(restored) as (api, network):
        if way == "by the manual":
            assert not any(release(api, part)["may_leave"] for part in PARTS)
        # Each station starts twice, and sends again only once.
        for _ in range(2):
            for name in ("line-1", "line-2"):
                with line(network, tmp_path, name):
                    pass
            assert recorded(api) == before
            assert len(network.uploads) == len(before[0])
        holds = {part: {it["kind"] for it in release(api, part)["holds"]} for part in PARTS}
        assert holds == {
            "FAILED": {"fail", "mismatch", "restored"},
            "REJECTED": {"restored"},
            "VOIDED": {"restored"},
        }
    assert restores_in(restored) == 1


def test_a_restore_is_noticed_though_a_newer_reading_has_gone_up_since(paintqc, tmp_path):
    live, copy = tmp_path / "live.db", tmp_path / "copy.db"
    with serving(live) as (api, network), line(network, tmp_path) as (_, measure):
        add_master(api, reading=flat_spectra())
        assert paintqc("backup", copy, "--database-url", f"sqlite:///{live}").status == 0
    with serving(live) as (api, network), line(network, tmp_path) as (_, measure):
        measure("LOST", "wing", 40)
        with serving(copy) as (restored, other):
            network.relay_to(other.url)
            measure("NEWER", "wing", 41)
            wait_until(lambda: len(recorded(restored)[0]) == 2, "the lost reading")
    assert restores_in(copy) == 1


def test_another_database_is_no_restore_and_never_gets_the_old_ones_readings(paintqc, tmp_path):
    for name in ("trial", "plant"):
        with serving(tmp_path / f"{name}.db") as (api, network):
            add_master(api, reading=flat_spectra())
            with line(network, tmp_path) as (_, measure):
                measure(name, "wing", 50.1)
    assert restores_in(tmp_path / "plant.db") == 0
    assert paintqc("restore", "plant.db", "--database-url", "sqlite:///again.db").status == 0
    with serving(tmp_path / "again.db") as (api, network), line(network, tmp_path):
        assert len(network.uploads) == 1
        assert [part for part, *_ in recorded(api)[0]] == ["plant"]
