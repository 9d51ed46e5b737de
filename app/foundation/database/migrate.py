import glob
import logging
import shutil
from functools import cache
from importlib.resources import files
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, inspect

from app.core.errors import BadInput, PaintQCError
from app.core.version import SOFTWARE_VERSION
from app.foundation.database.database import Database
from app.foundation.database.sqlite_files import (
    building,
    check_structure,
    copy_pages,
    dated,
    sqlite_snapshot,
)

VERSION_TABLE = "alembic_version"
# Beside the database: its copy, and a log in which the migration may rewrite every page.
_ROOM_IN_DATABASES = 2
log = logging.getLogger(__name__)


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


@cache
def known_revisions() -> tuple[str, ...]:
    """The newest first."""
    scripts = ScriptDirectory.from_config(alembic_config()).walk_revisions()
    return tuple(script.revision for script in scripts)


def current_revision() -> str:
    return known_revisions()[0]


def revision_of(connection: Connection) -> str | None:
    if not inspect(connection).has_table(VERSION_TABLE):
        return None
    return connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()


def usable_revision(connection: Connection) -> str | None:
    """None for an empty database. One that this release does not know is refused."""
    revision = revision_of(connection)
    if revision and revision not in known_revisions():
        raise BadInput(
            f"This database is from a newer release: it has schema {revision}, and paintqc "
            f"{SOFTWARE_VERSION} knows none after {current_revision()}. It has not been changed. "
            "Install the newer release, or restore a backup from before the upgrade."
        )
    return revision


def upgrade(connection: Connection, revision: str) -> None:
    """Run migrations inside the connection's transaction."""
    config = alembic_config()
    config.attributes["connection"] = connection
    command.upgrade(config, revision)


def migrate(database: Database) -> None:
    """Bring the schema up to date in one transaction; simultaneous starts migrate once."""
    path = database.sqlite_path
    if path and path.exists():
        # Merely beginning a write may change the file.
        with sqlite_snapshot(path) as connection:
            usable_revision(connection)
    with database.write() as connection:
        revision = usable_revision(connection)
        if revision == current_revision():
            return
        copy = _back_up(path, revision) if path and revision else None
        upgrade(connection, current_revision())
    log.info("Migrated the database from schema %s to %s.", revision or "none", current_revision())
    if path and copy:
        kept = copy.replace(dated(path, f"schema-{revision}"))
        log.warning("Before migrating the database, kept a backup of it: %s", kept)


def _back_up(path: Path, revision: str) -> Path:
    """The copy has one name until the migration succeeds, so each try replaces the last one's."""
    copy = path.with_stem(f"{path.stem}-schema-{revision}-upgrading")
    earlier = list(path.parent.glob(f"{glob.escape(copy.name)}*"))
    with sqlite_snapshot(path) as source:
        _require_room(source, path, freed=sum(file.stat().st_size for file in earlier))
        if earlier:
            # Were the database damaged since, the earlier copy would be the only good one.
            check_structure(path)
        for file in earlier:
            file.unlink()
        with building(copy) as partial:
            copy_pages(source, partial)
    return copy


def _require_room(source: Connection, path: Path, freed: int) -> None:
    pages, page_bytes = (
        source.exec_driver_sql(f"PRAGMA {name}").scalar_one()
        for name in ("page_count", "page_size")
    )
    needed = _ROOM_IN_DATABASES * pages * page_bytes
    if (free := shutil.disk_usage(path.parent).free + freed) < needed:
        raise PaintQCError(
            f"The upgrade needs {needed / 1e6:,.1f} MB free in {path.parent}, for a copy of the "
            f"database and for its log, and there are {free / 1e6:,.1f} MB. The database has not "
            "been changed. Make room, and start again."
        )
