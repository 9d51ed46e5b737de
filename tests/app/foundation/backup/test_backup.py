import json
import shutil
import sqlite3
import stat
from contextlib import closing, contextmanager, nullcontext

import pytest
from fastapi.testclient import TestClient

from app.core.errors import PaintQCError
from app.core.settings import Settings
from app.foundation.backup import operations
from app.foundation.backup.contents import Contents
from app.foundation.database.columns import metadata
from app.foundation.database.database import Database
from app.foundation.database.migrate import known_revisions, upgrade
from app.server.application import create_app
from tests.support import bodies
from tests.support.load import Load, stored_parts
from tests.support.processes import ADMIN_TOKEN, bearer, wait_until
from tests.support.readings import add_master, add_token, flat_spectra, inspect, inspection

# A warning would be printed among the command's output.
pytestmark = pytest.mark.filterwarnings("error::sqlalchemy.exc.SAWarning")

AWKWARD = "Lot \\N 'ü' \"漆\" 100%"
KEYED = {"json": inspection(flat_spectra(18.4), batch=AWKWARD), "headers": {"Idempotency-Key": "k"}}
VIEWS = (
    "/inspections",
    "/inspections/1",
    "/events",
    "/masters",
    "/tokens",
    "/bodies/VIN1",
    "/lots",
)


@contextmanager
def serving(url):
    server = create_app(Settings(database_url=url, admin_token=ADMIN_TOKEN))
    with TestClient(server, base_url="http://localhost/api/v1", headers=bearer()) as api:
        yield api
    if url.startswith("postgresql"):
        wait_until(lambda: not other_sessions(url), "PostgreSQL to see the server leave")


def other_sessions(url):
    others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    return query(url, f"SELECT pid FROM {others}")


def query(url, statement):
    with closing(Database(url)) as database, database.read() as connection:
        return connection.exec_driver_sql(statement).all()


def views(api):
    return {path: api.get(path).raise_for_status().json() for path in VIEWS}


def fill(url):
    with serving(url) as api:
        add_master(api)
        token = add_token(api, "station")
        first = api.post("/inspections", **KEYED).json()
        bodies.add_plan(api)
        bodies.add_order(api)
        for zone in bodies.ZONES:
            last = bodies.measure(api, zone, off_by=-1 / 3)
        bodies.void(api, last).raise_for_status()
        return token, first, views(api)


def assert_carries_on(url, plant, paintqc):
    token, first, before = plant
    with serving(url) as api:
        assert views(api) == before
        assert api.post("/inspections", **KEYED).json()["id"] == first["id"]
        new = api.post("/inspections", json=inspection(), headers=bearer(token)).json()
        assert new["id"] == len(bodies.ZONES) + 2
        add_token(api, "read-only")
        positions = [event["position"] for event in api.get("/events").json()["items"]]
        assert positions == list(range(1, len(before["/events"]["items"]) + 2))
    assert paintqc("verify", "--database-url", url).status == 0


def succeed(finished):
    assert finished.status == 0, finished.err
    return finished.out


def refused(finished):
    assert finished.status == 2, finished.out
    return finished.err


def no_progress(*_stage):
    pass


@pytest.fixture(scope="module")
def made_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plant")
    url = f"sqlite:///{folder / 'plant.db'}"
    plant = fill(url)
    operations.back_up(url, folder / "backup.db", False, no_progress)
    return folder, plant


@pytest.fixture
def plant(made_once, tmp_path):
    """plant.db, and its backup.db, in the folder where commands run."""
    folder, plant = made_once
    for name in ("plant.db", "backup.db"):
        shutil.copy(folder / name, tmp_path)
    return plant


@pytest.mark.parametrize("target", ["sqlite", "postgresql"])
def test_a_backup_of_either_kind_restores_into_either(
    database_url, target, postgres, paintqc, tmp_path
):
    plant = fill(database_url)
    made = json.loads(succeed(paintqc("backup", "b.db", "--database-url", database_url, "--json")))
    assert set(made["rows"]) == set(metadata.tables)
    assert made["rows"]["inspections"] == len(bodies.ZONES) + 1
    assert [path.name for path in tmp_path.glob("b.db*")] == ["b.db"]
    assert stat.S_IMODE((tmp_path / "b.db").stat().st_mode) == 0o600

    url = f"sqlite:///{tmp_path / 'new.db'}" if target == "sqlite" else postgres.create_database()
    succeed(paintqc("restore", "b.db", "--database-url", url))
    assert_carries_on(url, plant, paintqc)


def test_a_move_carries_everything_and_leaves_the_file_alone(plant, postgres, paintqc, tmp_path):
    url, before = postgres.create_database(), (tmp_path / "plant.db").read_bytes()
    with_password = url.replace("paintqc@", "paintqc:hunter2@")
    out = succeed(paintqc("move", with_password, "--database-url", "sqlite:///plant.db"))
    assert "Verified" in out
    assert "hunter2" not in out
    assert (tmp_path / "plant.db").read_bytes() == before
    assert_carries_on(url, plant, paintqc)


def test_a_move_never_leaves_a_reading_behind_unnoticed(plant, postgres, paintqc, tmp_path):
    old, new = f"sqlite:///{tmp_path / 'plant.db'}", postgres.create_database()
    with serving(old):
        assert "in use" in refused(paintqc("move", new, "--database-url", old))
    late = []

    def start_a_server_meanwhile(stage, *_counts):
        if stage == "Verifying" and not late:
            with serving(old) as api:
                late.append(inspect(api))

    with pytest.raises(PaintQCError, match="written to during the move"):
        operations.move(old, new, False, start_a_server_meanwhile)


def test_a_backup_under_load_is_one_moment(api, database_url, paintqc, tmp_path):
    add_master(api)
    with Load(lambda: nullcontext(api), clients=2, pause_s=0.02) as load:
        load.wait_for_more(5)
        acknowledged, stages = set(load.acknowledged.items()), set()

        def let_more_be_written(stage, *_counts):
            if stage not in stages:
                stages.add(stage)
                load.wait_for_more(3)

        operations.back_up(database_url, tmp_path / "b.db", False, let_more_be_written)
    assert stages == {"Reading", "Copying", "Verifying"}
    assert not load.refusals
    succeed(paintqc("restore", "b.db", "--database-url", "sqlite:///new.db"))
    with serving("sqlite:///new.db") as restored:
        stored = set(stored_parts(restored))
        assert acknowledged <= stored < set(load.acknowledged.items())
        assert len(bodies.events(restored, "inspection.recorded")) == len(stored)


def test_data_is_replaced_only_on_request_and_never_under_a_server(
    plant, database_url, paintqc, tmp_path
):
    restore = ("restore", "backup.db", "--database-url", database_url)
    with serving(database_url) as api:
        add_master(api, "OTHER")
        assert "in use" in refused(paintqc(*restore, "--replace"))
    assert "--replace" in refused(paintqc(*restore))
    assert query(database_url, "SELECT code FROM master_versions") == [("OTHER",)]
    kept = json.loads(succeed(paintqc(*restore, "--replace", "--json")))["kept"]
    assert_carries_on(database_url, plant, paintqc)
    if database_url.startswith("sqlite"):
        assert query(f"sqlite:///{kept}", "SELECT code FROM master_versions") == [("OTHER",)]


def test_a_ruined_database_and_its_log_are_set_aside(plant, paintqc, tmp_path):
    (tmp_path / "paintqc.db").write_text("ruined" * 1000)
    (tmp_path / "paintqc.db-wal").write_text("stale" * 1000)
    assert "--replace" in refused(paintqc("restore", "backup.db"))
    succeed(paintqc("restore", "backup.db", "--replace"))
    assert_carries_on("sqlite:///paintqc.db", plant, paintqc)


def test_an_unfaithful_copy_changes_nothing(plant, database_url, paintqc, tmp_path, monkeypatch):
    with serving(database_url) as api:
        add_master(api, "OTHER")
    checksums = Contents.checksums

    def after_a_fault(contents, stage, progress):
        if stage == "Verifying":
            contents.connection.exec_driver_sql("UPDATE inspections SET average = average + 1e-9")
        return checksums(contents, stage, progress)

    monkeypatch.setattr(Contents, "checksums", after_a_fault)
    finished = paintqc("restore", "backup.db", "--database-url", database_url, "--replace")
    assert "differ: inspections." in refused(finished)
    assert query(database_url, "SELECT code FROM master_versions") == [("OTHER",)]
    assert not list(tmp_path.glob("*.partial*"))


def test_an_interrupted_backup_leaves_the_earlier_one(plant, tmp_path):
    backup = tmp_path / "backup.db"
    before, files = backup.read_bytes(), set(tmp_path.iterdir())

    def interrupt(stage, *_counts):
        if stage == "Verifying":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        operations.back_up(f"sqlite:///{tmp_path / 'plant.db'}", backup, True, interrupt)
    assert (backup.read_bytes(), set(tmp_path.iterdir())) == (before, files)


@pytest.mark.parametrize(
    ("damage", "complaint"),
    [
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: b"", "no paintqc tables"),
        (lambda data: b"PGDMP" * 999, "not paintqc's"),
        (lambda data: data.replace(b"Wrong body", b"Wrong bodz"), "has changed"),
        (lambda data: data.replace(b"reason TEXT NOT", b"reason TEXT    "), "has changed"),
    ],
)
def test_a_damaged_backup_is_refused(plant, paintqc, tmp_path, damage, complaint):
    backup = tmp_path / "backup.db"
    backup.write_bytes(damage(backup.read_bytes()))
    assert complaint in refused(paintqc("restore", backup))
    assert not list(tmp_path.glob("paintqc.db*"))


def test_a_backup_from_a_newer_release_is_refused(plant, paintqc, tmp_path):
    with closing(sqlite3.connect(tmp_path / "backup.db")) as connection, connection:
        connection.execute("UPDATE alembic_version SET version_num = '9999'")
    assert "newer release" in refused(paintqc("restore", "backup.db"))


def test_an_older_schema_is_backed_up_as_it_is(database_url, postgres, paintqc):
    oldest, target = known_revisions()[-1], postgres.create_database()
    with closing(Database(database_url)) as database, database.write() as connection:
        upgrade(connection, oldest)
    succeed(paintqc("backup", "b.db", "--database-url", database_url))
    succeed(paintqc("restore", "b.db", "--database-url", target))
    for url in (database_url, target):
        assert query(url, "SELECT * FROM alembic_version") == [(oldest,)]


def test_another_programs_tables_are_never_dropped(plant, postgres, paintqc):
    url = postgres.create_database()
    with closing(Database(url)) as database, database.write() as connection:
        connection.exec_driver_sql("CREATE TABLE payroll (id int)")
    wait_until(lambda: not other_sessions(url))
    finished = paintqc("restore", "backup.db", "--database-url", url, "--replace")
    assert "another program's" in refused(finished)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("backup", "backup.db"), "exists already"),
        (("backup", "plant.db", "--replace"), "the database itself"),
        (("backup", "nowhere/b.db"), "does not exist"),
        (("backup", "b.db", "--database-url", "sqlite:///typo.db"), "no database"),
        (("restore", "plant.db", "--replace"), "the database itself"),
        (("restore", "typo.db", "--replace"), "no database or backup"),
        (("move", "sqlite:///other.db"), "to PostgreSQL"),
    ],
)
def test_a_slip_is_explained_and_harmless(
    plant, paintqc, tmp_path, monkeypatch, arguments, complaint
):
    monkeypatch.setenv("PAINTQC_DATABASE_URL", "sqlite:///plant.db")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert complaint in refused(paintqc(*arguments))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_backups_into_a_folder_get_names_of_their_own(plant, paintqc, tmp_path):
    (tmp_path / "nightly").mkdir()
    for _ in range(2):
        succeed(paintqc("backup", "nightly", "--database-url", "sqlite:///plant.db"))
    assert len(list((tmp_path / "nightly").glob("paintqc-backup-*.db"))) == 2


def test_a_name_that_ends_in_a_slash_is_a_folder(plant, paintqc, tmp_path):
    succeed(paintqc("backup", "nightly/", "--database-url", "sqlite:///plant.db"))
    assert len(list((tmp_path / "nightly").glob("paintqc-backup-*.db"))) == 1
