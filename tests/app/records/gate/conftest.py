import pytest
from fastapi.testclient import TestClient

from app.core.settings import Settings
from app.server.application import create_app
from tests.support.gate import ALL_RULES, Clock, Line
from tests.support.processes import ADMIN_TOKEN, bearer


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def plant(request, tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('stories') / 'paintqc.db'}"
    if request.param == "postgresql":
        url = request.getfixturevalue("postgres").create_database()
    server = create_app(Settings(database_url=url, admin_token=ADMIN_TOKEN))
    with (
        pytest.MonkeyPatch.context() as patch,
        TestClient(server, base_url="http://localhost/api/v1", headers=bearer()) as api,
    ):
        yield Line(api, Clock(patch))


@pytest.fixture
def line(plant):
    plant.set_rules(**ALL_RULES)
    return plant


@pytest.fixture
def lax(plant):
    plant.set_rules(hold_on=[])
    return plant


@pytest.fixture
def vin(request):
    return "".join(filter(str.isalnum, request.node.name.upper()))[4:]
