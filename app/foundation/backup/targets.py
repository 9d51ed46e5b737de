"""Writing a verified copy. Until it is whole and verified, the target stays as it was."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from sqlalchemy import URL, Connection, MetaData, inspect, text
from sqlalchemy.exc import DatabaseError

from app.core.errors import BadInput, Conflict
from app.foundation.backup.contents import Contents, Progress, require_same
from app.foundation.backup.copying import copy_rows
from app.foundation.backup.manifest import remove_manifest, write_manifest
from app.foundation.backup.sources import Source, allow_long_work, name_of
from app.foundation.database.database import Database
from app.foundation.database.engines import APPLICATION_NAME, sqlite_engine
from app.foundation.database.sqlite_files import (
    JOURNALS,
    beside,
    building,
    check_structure,
    copy_pages,
    dated,
    is_in_use,
    sqlite_snapshot,
)

_NOT_FAITHFUL = "The copy does not match its source, and has been discarded."
# Every release has these.
_OUR_TABLES = {"inspections", "master_versions"}
_OTHER_SESSIONS = text(
    "SELECT count(*) FROM pg_stat_activity"
    " WHERE datname = current_database() AND application_name = :name AND pid <> pg_backend_pid()"
)


def write_backup(source: Source, path: Path, replace: bool, progress: Progress) -> None:
    with building(path) as copy:
        _fill_file(source, copy, progress)
        with _writing(copy) as connection:
            write_manifest(connection, source.checksums)
        check_backup_path(path, replace)
        for ending in JOURNALS:
            beside(path, ending).unlink(missing_ok=True)


def check_backup_path(path: Path, replace: bool) -> None:
    if not path.parent.is_dir():
        raise BadInput(f"The folder {path.parent} does not exist.")
    if path.exists() and not replace:
        raise Conflict(f"{path} exists already. Choose another name, or pass --replace.")
    refuse_if_in_use(path)


def check_target(target: Database, replace: bool) -> None:
    if path := target.sqlite_path:
        refuse_if_in_use(path)
        if not replace and _file_holds_data(path):
            raise _holds_data(target)
    else:
        with target.read() as connection:
            _check_postgresql(target, connection, replace)


def write_database(
    source: Source,
    target: Database,
    replace: bool,
    progress: Progress,
    finish: Callable[[Connection], None] | None = None,
) -> Path | None:
    """Return where the SQLite database that was replaced has been kept.

    `finish` changes the verified copy before anyone can use it.
    """
    if path := target.sqlite_path:
        with building(path) as copy:
            _fill_file(source, copy, progress)
            if finish:
                with _writing(copy) as connection:
                    finish(connection)
            check_target(target, replace)
            return _set_aside(path)
    with target.write() as connection:
        allow_long_work(connection)
        _check_postgresql(target, connection, replace)
        present = MetaData()
        present.reflect(connection, resolve_fks=False)
        present.drop_all(connection)
        copy_rows(source.contents, source.revision, connection, progress)
        _verify(source, connection, progress)
        if finish:
            finish(connection)
    return None


def refuse_if_in_use(path: Path) -> None:
    if is_in_use(path):
        raise _in_use(str(path))


def _fill_file(source: Source, path: Path, progress: Progress) -> None:
    if source.contents.connection.dialect.name == "sqlite":
        copy_pages(source.contents.connection, path, partial(progress, "Copying"))
        with _writing(path) as connection:
            remove_manifest(connection)
    else:
        with _writing(path) as connection:
            copy_rows(source.contents, source.revision, connection, progress)
        check_structure(path)
    with sqlite_snapshot(path) as connection:
        _verify(source, connection, progress)


@contextmanager
def _writing(path: Path) -> Iterator[Connection]:
    engine = sqlite_engine(URL.create("sqlite", database=str(path)))
    try:
        with engine.begin() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection
    finally:
        engine.dispose()


def _verify(source: Source, connection: Connection, progress: Progress) -> None:
    written = Contents(connection).checksums("Verifying", progress)
    require_same(source.checksums, written, _NOT_FAITHFUL)


def _file_holds_data(path: Path) -> bool:
    if not path.exists():
        return beside(path, "-wal").exists()
    try:
        with sqlite_snapshot(path) as connection:
            return Contents(connection).count_rows() > 0
    except DatabaseError:
        return True


def _set_aside(path: Path) -> Path | None:
    """Its journals go with it: SQLite would apply them to the new file."""
    kept = dated(path, "replaced")
    for ending in (*JOURNALS, ""):
        if beside(path, ending).exists():
            beside(path, ending).replace(beside(kept, ending))
    return kept if kept.exists() else None


def _check_postgresql(target: Database, connection: Connection, replace: bool) -> None:
    if connection.scalar(_OTHER_SESSIONS, {"name": APPLICATION_NAME}):
        raise _in_use(name_of(target))
    tables = set(inspect(connection).get_table_names())
    if tables and not tables >= _OUR_TABLES:
        raise Conflict(f"{name_of(target)} holds another program's tables. Use an empty database.")
    if not replace and Contents(connection).count_rows():
        raise _holds_data(target)


def _in_use(name: str) -> Conflict:
    return Conflict(f"{name} is in use. Stop its servers first; stations will spool meanwhile.")


def _holds_data(target: Database) -> Conflict:
    return Conflict(f"{name_of(target)} holds data already. Pass --replace to replace all of it.")
