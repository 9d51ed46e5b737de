import pytest

from app.core.errors import BadInput
from tests.support.processes import bearer
from tests.support.readings import problem

JOB = {"master": "GREY", "batch": "LOT-1"}
ACCESS_TOKEN = "a-token-for-the-station"


def test_other_origins_can_neither_trigger_nor_read(station, instrument):
    port = station.base_url.port
    for headers in (
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"},
        {"Host": "localhost.other.example"},
        {"Host": "[::1"},
    ):
        problem(station.post("/measure", json=JOB, headers=headers), 403)
        problem(station.get("/status", headers=headers), 403)
    assert instrument.taken == 0
    page = station.get("/", headers={"Sec-Fetch-Site": "cross-site"})
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    for host in (f"localhost:{port}", f"[::1]:{port}"):
        headers = {"Host": host, "Origin": f"http://{host}"}
        assert station.post("/measure", json=JOB, headers=headers).is_success


def test_listening_beyond_loopback_needs_a_token(start, tmp_path):
    with pytest.raises(BadInput, match="--access-token"), start(host="0.0.0.0"):
        pass
    with pytest.raises(BadInput, match="16 characters"), start(access_token="short"):
        pass
    assert not (tmp_path / "spool").exists()


def test_with_a_token_only_the_page_and_health_are_open(start):
    with start(access_token=ACCESS_TOKEN) as station:
        for headers in ({}, bearer("wrong")):
            problem(station.post("/measure", json=JOB, headers=headers), 401)
            problem(station.get("/status", headers=headers), 401)
        assert all(station.get(path).is_success for path in ("/", "/health", "/static/dom.js"))
        headers = bearer(ACCESS_TOKEN) | {"Host": "line-pc"}
        assert station.post("/measure", json=JOB, headers=headers).is_success
