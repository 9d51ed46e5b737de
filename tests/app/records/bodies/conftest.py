import pytest

from tests.support.bodies import add_plan
from tests.support.readings import add_master


@pytest.fixture
def line(sqlite_api):
    """A plant with the grey master, and a plan of a wing and a bumper."""
    add_master(sqlite_api)
    add_plan(sqlite_api)
    return sqlite_api
