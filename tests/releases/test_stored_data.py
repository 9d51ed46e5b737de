"""What users stored with any release opens, whole, in this one."""

import gzip
import json

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import select

from app.core.settings import Settings
from app.foundation.access.passwords import password_matches
from app.foundation.access.tables import accounts
from app.server.application import create_app
from tests.releases.record import migration_digests
from tests.support.processes import ADMIN_TOKEN, bearer
from tests.support.readings import created, flat_spectra, inspect
from tests.support.station import GreyInstrument, station_in_process


def unpack(release, name, folder):
    folder.mkdir(exist_ok=True)
    (folder / name).write_bytes(gzip.decompress((release / f"{name}.gz").read_bytes()))
    return folder / name


def assert_kept(then, now, where):
    """Later releases may add fields."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_kept(value, now[key], f"{where}.{key}")
    elif isinstance(then, list):
        for index, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{where}[{index}]")
    elif isinstance(then, float):
        # Harmony, advice and lots are worked out on reading, by another machine's arithmetic.
        assert now == pytest.approx(then, abs=1e-9), where
    elif not where.endswith(".result.software_version"):
        assert now == then, where


@pytest.fixture
def plant(release):
    return json.loads((release / "plant.json").read_text())


@pytest.mark.parametrize("way", ["opened", "restored to PostgreSQL"])
def test_a_released_database_is_whole_and_goes_on_working(
    release, plant, way, paintqc, tmp_path, request
):
    if way == "opened":
        url = f"sqlite:///{unpack(release, 'paintqc.db', tmp_path)}"
    else:
        url = request.getfixturevalue("postgres").create_database()
        restored = paintqc("restore", unpack(release, "backup.db", tmp_path), "--database-url", url)
        assert restored.status == 0, restored.err
    server = create_app(Settings(database_url=url, admin_token=ADMIN_TOKEN))
    with TestClient(server, base_url="http://localhost/api/v1", headers=bearer()) as api:
        for path, answer in plant["answers"].items():
            assert_kept(answer, api.get(path).json(), path)
        assert_kept(plant["retried"], created(api.post("/inspections", **plant["retry"])), "retry")
        with server.state.database.read() as connection:
            password_hash = connection.execute(select(accounts.c.password_hash)).scalar_one()
        assert password_matches(password_hash, plant["account"]["password"])
        api.headers.update(bearer(plant["station_token"]))
        assert inspect(api, flat_spectra(50))["verdict"] == "pass"
    verified = paintqc("verify", "--database-url", url)
    assert verified.status == 0, verified.out


def test_a_released_spool_is_delivered_exactly_once(release, plant, tmp_path, request):
    unpack(release, "paintqc.db", tmp_path)
    spool = unpack(release, "spool.db", tmp_path / "spool").parent
    api, url = (request.getfixturevalue(name) for name in ("sqlite_api", "server_url"))
    with station_in_process(url, spool, GreyInstrument(), token=plant["station_token"]) as station:
        station.wait_until_drained()
    stored = api.get("/inspections?station=line-1").json()["items"]
    assert sorted(each["batch"] for each in stored) == plant["spooled"]


def test_released_migrations_are_unedited(release):
    released = json.loads((release / "migrations.json").read_text())
    assert released.items() <= migration_digests().items()
