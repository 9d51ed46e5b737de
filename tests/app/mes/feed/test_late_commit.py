from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg

from app.foundation.database.database import Database
from app.foundation.events.log import EventKind, append_event
from tests.support.channels import server_with
from tests.support.processes import wait_until


def test_a_transaction_that_commits_late_is_not_skipped(postgres):
    """One server's transaction stays open while another's starts and a reader moves on."""
    url = postgres.create_database()
    seen = []

    def follow():
        page = reader.get("/events", params={"after": seen[-1]["position"] if seen else 0})
        seen.extend(page.json()["items"])

    def write_quickly():
        with quick.write() as connection:
            append_event(connection, EventKind.DRIFT_ALARM, "quick", {})

    def someone_is_blocked():
        return observer.execute("SELECT count(*) FROM pg_locks WHERE NOT granted").fetchone()[0]

    with (
        server_with(url) as reader,
        closing(Database(url)) as slow,
        closing(Database(url)) as quick,
        psycopg.connect(url, autocommit=True) as observer,
        ThreadPoolExecutor(1) as pool,
    ):
        with slow.write() as connection:
            append_event(connection, EventKind.DRIFT_ALARM, "slow", {})
            second = pool.submit(write_quickly)
            wait_until(lambda: second.done() or someone_is_blocked(), "the second writer")
            follow()
        second.result()
        follow()

    assert [(event["position"], event["subject"]) for event in seen] == [(1, "slow"), (2, "quick")]
