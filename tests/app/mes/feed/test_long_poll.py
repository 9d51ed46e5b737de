from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

from app.foundation.database.database import Database
from app.foundation.events import watch
from app.foundation.events.log import EventKind, append_event
from tests.support.processes import Server, bearer, wait_until
from tests.support.readings import add_master


def waiting(api):
    return len(api.app.state.log_watch._waiters)


def subjects(poll):
    return [event["subject"] for event in poll.result(timeout=30).json()["items"]]


def test_a_wait_without_news_ends_with_an_empty_page(sqlite_api):
    assert sqlite_api.get("/events?wait=0.05").json() == {"items": [], "next": None}


def test_waiting_readers_hold_no_thread_or_connection_and_a_commit_wakes_them(api, monkeypatch):
    monkeypatch.setattr(watch, "POLL_S", 600)
    readers = 50  # More than the server has threads (40) or connections (24).
    with ThreadPoolExecutor(readers) as pool:
        polls = [pool.submit(api.get, "/events?wait=60") for _ in range(readers)]
        wait_until(lambda: waiting(api) == readers, "all readers to wait", timeout_s=50)
        wait_until(lambda: api.app.state.database.engine.pool.checkedout() == 0, timeout_s=20)
        add_master(api)
        assert [subjects(poll) for poll in polls] == [["GREY"]] * readers


def test_a_wait_sees_another_servers_commit_and_outlasts_other_types(api, database_url):
    with closing(Database(database_url)) as other, ThreadPoolExecutor(1) as pool:
        poll = pool.submit(api.get, "/events?wait=60&type=paintqc.drift.alarm")
        wait_until(lambda: waiting(api))
        add_master(api)
        wait_until(lambda: 1 in api.app.state.log_watch._waiters.copy().values())
        with other.write() as connection:
            append_event(connection, EventKind.DRIFT_ALARM, "elsewhere", {})
        assert subjects(poll) == ["elsewhere"]


def test_a_wait_does_not_hold_up_shutdown(tmp_path, sqlite_url):
    with Server(tmp_path, sqlite_url) as server, server.client() as api:
        with closing(HTTPConnection("127.0.0.1", server.port, timeout=30)) as poll:
            poll.request("GET", "/api/v1/events?wait=60", headers=bearer())
            # Answered after the poll was taken up, as it was sent after it.
            api.get("/events").raise_for_status()
            server.process.terminate()
            assert poll.getresponse().status == 200
        server.process.wait(timeout=30)
