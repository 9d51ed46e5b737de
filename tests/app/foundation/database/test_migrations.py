from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from app.core.errors import BadInput
from app.foundation.database.columns import metadata
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate


def test_the_migrations_build_exactly_the_tables_that_the_code_uses(api):
    with api.app.state.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_simultaneous_starts_all_succeed(database_url):
    def start(_):
        with closing(Database(database_url)) as database:
            migrate(database)
            with database.read() as connection:
                return MigrationContext.configure(connection).get_current_revision()

    with ThreadPoolExecutor(4) as pool:
        [revision] = set(pool.map(start, range(4)))
    assert revision


def test_sqlite_syncs_every_commit(sqlite_api):
    with sqlite_api.app.state.database.write() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2


@pytest.mark.parametrize(
    "url", ["paintqc.db", "sqlite://", "mysql://a/b", "sqlite:////no/such/x.db"]
)
def test_an_unusable_url_is_explained(url):
    with pytest.raises(BadInput, match="database"):
        Database(url)
