"""SQLite databases as files: reading one without changing it, and making a copy safely."""

import os
import sqlite3
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath

from sqlalchemy import Connection, NullPool, create_engine

from app.core.errors import PaintQCError
from app.core.schema import utc_now

# Beside a database, these hold commits that its own file may still lack.
JOURNALS = ("-wal", "-shm", "-journal")
_PAGES_PER_STEP = 1024


def beside(path: Path, ending: str) -> Path:
    return path.with_name(path.name + ending)


def dated(path: Path, label: str) -> Path:
    """A name beside `path` that is not taken."""
    stem = f"{path.stem}-{label}-{utc_now():%Y%m%dT%H%M%SZ}"
    name, copies = path.with_stem(stem), 1
    while name.exists():
        copies += 1
        name = path.with_stem(f"{stem}-{copies}")
    return name


def sqlite_uri(path: PurePath) -> str:
    """SQLite takes no host in a URI, so a Windows share's goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _open(path: Path, mode: str = "rw", timeout_s: float = 30) -> sqlite3.Connection:
    uri = f"{sqlite_uri(path.resolve())}?mode={mode}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, timeout=timeout_s)


@contextmanager
def sqlite_snapshot(path: Path) -> Iterator[Connection]:
    """The database as it is now, whatever is written meanwhile. No byte of it changes."""
    # On closing, "rw" would fold a crashed server's log into the file; "ro" would leave a new one.
    mode = "ro" if beside(path, "-wal").exists() else "rw"
    engine = create_engine("sqlite://", creator=lambda: _open(path, mode), poolclass=NullPool)
    with engine.connect() as connection:
        connection.exec_driver_sql("BEGIN")
        connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").all()
        yield connection


def is_in_use(path: Path) -> bool:
    """Whether any other connection has the database open, even an idle one."""
    if not beside(path, "-wal").exists():
        return False
    try:
        with closing(_open(path, timeout_s=0)) as probe:
            probe.execute("PRAGMA locking_mode=EXCLUSIVE")
            probe.execute("BEGIN EXCLUSIVE")
    except sqlite3.DatabaseError as error:
        return error.sqlite_errorname.startswith("SQLITE_BUSY")
    return False


@contextmanager
def building(path: Path) -> Iterator[Path]:
    """An empty file, for its owner's eyes only, that becomes `path` once it is whole on disk."""
    handle, name = tempfile.mkstemp(".partial", f"{path.name}.", path.parent)
    os.close(handle)
    partial = Path(name)
    try:
        yield partial
        _sync(partial)
        partial.replace(path)
        if os.name == "posix":
            _sync(path.parent)
    except sqlite3.Error as error:
        raise PaintQCError(f"Could not write {path}: {error}.") from error
    finally:
        for ending in ("", *JOURNALS):
            beside(partial, ending).unlink(missing_ok=True)


def _sync(path: Path) -> None:
    handle = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


def copy_pages(
    snapshot: Connection, target: Path, advance: Callable[[int, int], None] = lambda *_: None
) -> None:
    """Copy a snapshot into one self-contained file, and check that file's structure."""
    source = snapshot.connection.driver_connection
    assert isinstance(source, sqlite3.Connection)
    with closing(_open(target)) as copy:
        source.backup(
            copy,
            pages=_PAGES_PER_STEP,
            progress=lambda _status, left, total: advance(total - left, total),
        )
        copy.execute("PRAGMA journal_mode=DELETE")
    check_structure(target)


def check_structure(path: Path) -> None:
    with closing(_open(path)) as connection:
        [finding] = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if finding != "ok":
        raise PaintQCError(f"The database is damaged: {finding}")
