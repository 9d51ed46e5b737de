import logging
from functools import cache
from importlib.resources import files
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, inspect

from app.core.errors import BadInput
from app.core.version import SOFTWARE_VERSION
from app.foundation.database.database import Database
from app.foundation.database.sqlite_files import building, copy_pages, dated, sqlite_snapshot

VERSION_TABLE = "alembic_version"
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
        if path and revision:
            _back_up(path, revision)
        upgrade(connection, current_revision())
    log.info("Migrated the database from schema %s to %s.", revision or "none", current_revision())


def _back_up(path: Path, revision: str) -> None:
    backup = dated(path, f"schema-{revision}")
    with sqlite_snapshot(path) as source, building(backup) as partial:
        copy_pages(source, partial)
    log.warning("Before migrating the database, kept a backup of it: %s", backup)
