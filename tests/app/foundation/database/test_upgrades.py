import logging
import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest

from app.core.errors import BadInput, PaintQCError
from app.foundation.database import migrate as migrating
from app.foundation.database.database import Database
from app.foundation.database.migrate import (
    current_revision,
    known_revisions,
    migrate,
    revision_of,
    upgrade,
)

OLDEST = known_revisions()[-1]
FROM_THE_FUTURE = "UPDATE alembic_version SET version_num = '9999'"


def start(url):
    with closing(Database(url)) as database:
        migrate(database)


def revision(url):
    with closing(Database(url)) as database, database.read() as connection:
        return revision_of(connection)


def make_oldest(url):
    with closing(Database(url)) as database, database.write() as connection:
        upgrade(connection, OLDEST)
        connection.exec_driver_sql(
            "INSERT INTO audit_entries VALUES (1, '2026-01-01 00:00:00', 'kept', 'a', 's', '{}')"
        )


def backups(folder):
    return list(folder.glob("paintqc-schema-*"))


def test_a_newer_database_is_refused(database_url):
    start(database_url)
    with closing(Database(database_url)) as database, database.write() as connection:
        connection.exec_driver_sql(FROM_THE_FUTURE)
    with pytest.raises(BadInput, match="newer release"):
        start(database_url)
    assert revision(database_url) == "9999"


@pytest.mark.parametrize("state", ["closed", "crashed", "without a log"])
def test_no_byte_of_a_newer_file_changes(sqlite_url, tmp_path, paintqc, state):
    start(sqlite_url)
    folder = tmp_path / "newer"
    folder.mkdir()
    with closing(sqlite3.connect(tmp_path / "paintqc.db", isolation_level=None)) as connection:
        connection.execute(FROM_THE_FUTURE)
        if state == "crashed":
            shutil.copy(tmp_path / "paintqc.db-wal", folder)
        else:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        if state == "without a log":
            connection.execute("PRAGMA journal_mode=DELETE")
        shutil.copy(tmp_path / "paintqc.db", folder)

    def files():
        return {path: path.read_bytes() for path in folder.iterdir() if "-shm" not in path.name}

    before = files()
    finished = paintqc("token", "list", "--database-url", f"sqlite:///{folder / 'paintqc.db'}")
    assert finished.status == 2
    assert "newer release" in finished.err
    assert files() == before


def test_simultaneous_starts_migrate_once(database_url, tmp_path, caplog):
    make_oldest(database_url)
    with caplog.at_level(logging.INFO, "app"), ThreadPoolExecutor(4) as pool:
        list(pool.map(start, [database_url] * 4))
    assert caplog.text.count("Migrated the database") == 1
    assert revision(database_url) == current_revision()
    assert len(backups(tmp_path)) == database_url.startswith("sqlite")


def test_the_backup_before_a_migration_restores(sqlite_url, tmp_path, paintqc):
    make_oldest(sqlite_url)
    start(sqlite_url)
    [backup] = backups(tmp_path)
    assert paintqc("restore", backup, "--database-url", sqlite_url, "--replace").status == 0
    assert revision(sqlite_url) == OLDEST
    with closing(sqlite3.connect(tmp_path / "paintqc.db")) as connection:
        assert connection.execute("SELECT actor FROM audit_entries").fetchall() == [("kept",)]


def test_a_fresh_or_current_database_needs_no_backup(sqlite_url, tmp_path):
    start(sqlite_url)
    start(sqlite_url)
    assert not backups(tmp_path)


def test_without_its_backup_there_is_no_migration(sqlite_url, tmp_path, monkeypatch):
    def fail(*_arguments):
        raise sqlite3.OperationalError("database or disk is full")

    make_oldest(sqlite_url)
    monkeypatch.setattr(migrating, "copy_pages", fail)
    with pytest.raises(PaintQCError, match="disk is full"):
        start(sqlite_url)
    assert revision(sqlite_url) == OLDEST
    assert not backups(tmp_path)


def test_failed_upgrades_leave_one_copy_and_keep_those_of_earlier_ones(
    sqlite_url, tmp_path, monkeypatch
):
    def fail(*_arguments):
        raise PaintQCError("The migration broke.")

    make_oldest(sqlite_url)
    earlier = tmp_path / f"paintqc-schema-{OLDEST}-20250101T000000Z.db"
    earlier.write_bytes(b"kept")
    (tmp_path / f"paintqc-schema-{OLDEST}-upgrading.db.killed.partial").write_bytes(b"half")
    with monkeypatch.context() as patch:
        patch.setattr(migrating, "upgrade", fail)
        for _ in range(3):
            with pytest.raises(PaintQCError, match="broke"):
                start(sqlite_url)
    [copy] = set(backups(tmp_path)) - {earlier}
    assert revision(f"sqlite:///{copy}") == revision(sqlite_url) == OLDEST
    start(sqlite_url)
    assert (len(backups(tmp_path)), earlier.exists(), copy.exists()) == (2, True, False)


def test_an_upgrade_first_checks_for_twice_the_databases_size(sqlite_url, tmp_path, monkeypatch):
    make_oldest(sqlite_url)
    disk = SimpleNamespace(free=2 * (tmp_path / "paintqc.db").stat().st_size - 1)
    monkeypatch.setattr(shutil, "disk_usage", lambda _folder: disk)
    with pytest.raises(PaintQCError, match="Make room"):
        start(sqlite_url)
    assert (revision(sqlite_url), backups(tmp_path)) == (OLDEST, [])
    disk.free += 1
    start(sqlite_url)
    assert revision(sqlite_url) == current_revision()
