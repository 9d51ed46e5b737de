from datetime import timedelta

import pytest

from app.foundation.access.sessions import SESSION_COOKIE, start_session
from tests.support.gate import ALL_RULES, Clock, Line
from tests.support.readings import created


class Plant(Line):
    def page(self, path):
        """A page of the dashboard, as a supervisor who has just signed in gets it."""
        if not hasattr(self, "_account"):
            new = {"name": "qc", "role": "supervisor", "password": "flop index of silver"}
            self._account = created(self.api.post("/accounts", json=new))["id"]
        with self.api.app.state.database.write() as connection:
            secret = start_session(connection, self._account, timedelta(hours=1))
        headers = {"Cookie": f"{SESSION_COOKIE}={secret}", "Authorization": ""}
        answer = self.api.get(self.api.base_url.join(path), headers=headers)
        assert (answer.status_code, answer.url.path) == (200, path)
        return answer.text


@pytest.fixture
def lax(sqlite_api, monkeypatch):
    """A plant that never chose release rules."""
    return Plant(sqlite_api, Clock(monkeypatch))


@pytest.fixture
def line(lax):
    lax.set_rules(**ALL_RULES)
    return lax
