"""Servers that deliver at a test's pace."""

from contextlib import contextmanager

import pytest
from fastapi.testclient import TestClient

from app.core.settings import Settings
from app.mes.channels import backoff, dispatcher, pump
from app.server.application import create_app
from tests.support.processes import ADMIN_TOKEN, bearer, wait_until


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    monkeypatch.setattr(dispatcher, "TICK_S", 0.05)
    monkeypatch.setattr(pump, "SAVE_EVERY_S", 0.1)
    monkeypatch.setattr(backoff, "FIRST_WAIT_S", 0.02)
    monkeypatch.setattr(backoff, "LONGEST_WAIT_S", 0.2)


@contextmanager
def server_with(database_url, **variables):
    """An admin's client of a server that was started with these PAINTQC_* variables."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(f"PAINTQC_{name.upper()}", str(value))
        server = create_app(Settings(database_url=database_url, admin_token=ADMIN_TOKEN))
        with TestClient(server, base_url="http://localhost/api/v1", headers=bearer()) as client:
            yield client


def health_when(api, name, **wanted):
    def matching():
        [health] = [c for c in api.get("/channels").json()["items"] if c["name"] == name]
        return wanted.items() <= health.items() and health

    return wait_until(matching, f"{name} to show {wanted}")
