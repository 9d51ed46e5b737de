"""A backup is a SQLite database whichever kind it was made from, and restores into either."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.schema import Model
from app.foundation.backup.contents import Progress, require_same
from app.foundation.backup.manifest import check_manifest
from app.foundation.backup.sources import Source, database_source, file_source, name_of
from app.foundation.backup.targets import (
    check_backup_path,
    check_target,
    refuse_if_in_use,
    write_backup,
    write_database,
)
from app.foundation.database.database import Database
from app.foundation.database.migrate import current_revision, upgrade
from app.foundation.database.sqlite_files import dated


class Copied(Model):
    source: str
    target: str
    revision: str
    rows: dict[str, int]
    # Where the SQLite database that was replaced now lies.
    kept: str | None = None


def back_up(database_url: str, path: Path, replace: bool, progress: Progress) -> Copied:
    """Into a folder, the backup gets a dated name."""
    if path.is_dir():
        path = dated(path / "paintqc.db", "backup")
    with closing(Database(database_url)) as database:
        _refuse_same_file(path, database)
        check_backup_path(path, replace)
        with database_source(database, progress) as source:
            write_backup(source, path, replace, progress)
        return _copied(source, name_of(database), str(path))


def restore(
    path: Path,
    database_url: str,
    replace: bool,
    progress: Progress,
    record: Callable[[Connection], object] | None = None,
) -> Copied:
    """`record` notes the restore in the restored database, which is migrated for that."""
    with closing(Database(database_url)) as target:
        _refuse_same_file(path, target)
        check_target(target, replace)
        with file_source(path, progress) as source:
            complaint = f"{path} has changed since it was made."
            check_manifest(source.contents.connection, source.checksums, complaint)
            # An older database without readings has no body to doubt, and is left as it is.
            has_use = source.revision == current_revision() or source.checksums["inspections"].rows
            finish = partial(_migrate_and_record, record) if record and has_use else None
            kept = write_database(source, target, replace, progress, finish)
        return _copied(source, str(path), name_of(target), kept)


def move(sqlite_url: str, postgresql_url: str, replace: bool, progress: Progress) -> Copied:
    with closing(Database(sqlite_url)) as old, closing(Database(postgresql_url)) as target:
        if old.sqlite_path is None or target.is_sqlite:
            raise BadInput(
                "A move goes from SQLite (--database-url) to PostgreSQL. "
                "For any other way, use backup and restore."
            )
        # What a running server acknowledged after the copy would be left behind.
        refuse_if_in_use(old.sqlite_path)
        check_target(target, replace)
        with file_source(old.sqlite_path, progress) as source:
            write_database(source, target, replace, progress)
        with file_source(old.sqlite_path, progress) as now:
            complaint = "The SQLite database was written to during the move; repeat with --replace."
            require_same(source.checksums, now.checksums, complaint)
        return _copied(source, name_of(old), name_of(target))


def _migrate_and_record(record: Callable[[Connection], object], connection: Connection) -> None:
    upgrade(connection, current_revision())
    record(connection)


def _refuse_same_file(path: Path, database: Database) -> None:
    own = database.sqlite_path
    if own and own.exists() and path.exists() and path.samefile(own):
        raise BadInput(f"{path} is the database itself.")


def _copied(source: Source, origin: str, target: str, kept: Path | None = None) -> Copied:
    return Copied(
        source=origin,
        target=target,
        revision=source.revision,
        rows={name: checksum.rows for name, checksum in sorted(source.checksums.items())},
        kept=str(kept) if kept else None,
    )
