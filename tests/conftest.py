import gc
import os
import shutil
import sys
from contextlib import closing, contextmanager
from dataclasses import dataclass

import pytest
from fastapi.testclient import TestClient
from hypothesis import settings

from app.cli.main import main
from app.core.settings import Settings
from app.foundation.api.serving import serving_in_background
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.server.application import create_app
from tests.support.postgres import Postgres
from tests.support.processes import ADMIN_TOKEN, bearer

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# A developer's own settings must never point a test at a real database.
for variable in [name for name in os.environ if name.startswith("PAINTQC_")]:
    if not variable.startswith("PAINTQC_TEST_"):
        del os.environ[variable]


@pytest.fixture(scope="session")
def postgres():
    with Postgres() as cluster:
        yield cluster


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in item.fixturenames:
            item.add_marker(pytest.mark.long)


def pytest_collection_finish():
    # As the server does: modules and tests live to the end, and each full collection walks them.
    gc.freeze()
    gc.set_threshold(50_000)


def _migrated(url):
    with closing(Database(url)) as database:
        migrate(database)
    return database


@pytest.fixture(scope="session")
def migrated_sqlite(tmp_path_factory):
    return _migrated(f"sqlite:///{tmp_path_factory.mktemp('migrated') / 'paintqc.db'}").sqlite_path


@pytest.fixture(scope="session")
def migrated_postgresql(postgres):
    return _migrated(postgres.create_database()).url.database


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'paintqc.db'}"


@pytest.fixture
def served_sqlite_url(sqlite_url, tmp_path, migrated_sqlite):
    """For a fixture's server, which would otherwise run every migration for every test."""
    if not (tmp_path / "paintqc.db").exists():
        shutil.copy(migrated_sqlite, tmp_path / "paintqc.db")
    return sqlite_url


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request):
    """An empty database of each kind. Under `api` it has its tables already."""
    served, fixture = "api" in request.fixturenames, request.getfixturevalue
    if request.param == "sqlite":
        return fixture("served_sqlite_url" if served else "sqlite_url")
    template = {"copy_of": fixture("migrated_postgresql")} if served else {}
    return fixture("postgres").create_database(**template)


@contextmanager
def _admin_client(database_url):
    server = create_app(Settings(database_url=database_url, admin_token=ADMIN_TOKEN))
    with TestClient(server, base_url="http://localhost/api/v1", headers=bearer()) as client:
        yield client


@pytest.fixture
def api(database_url):
    """An admin's client of /api/v1, once on each database."""
    with _admin_client(database_url) as client:
        yield client


@pytest.fixture
def sqlite_api(served_sqlite_url):
    with _admin_client(served_sqlite_url) as client:
        yield client


@pytest.fixture(scope="module")
def module_api(tmp_path_factory):
    """One server for a whole module, for requests that store nothing."""
    with _admin_client(f"sqlite:///{tmp_path_factory.mktemp('api') / 'paintqc.db'}") as client:
        yield client


@pytest.fixture
def server_url(served_sqlite_url):
    """A server on a loopback port, in this process, sharing `sqlite_api`'s database."""
    server = create_app(Settings(database_url=served_sqlite_url, admin_token=ADMIN_TOKEN))
    with serving_in_background(server) as url:
        yield url


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def paintqc(monkeypatch, capsys, tmp_path):
    """Run the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["paintqc", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Finished(stopped.value.code, *capsys.readouterr())

    return run
