from contextlib import closing

import pytest
from sqlalchemy.exc import DBAPIError

from app.analysis.overview.counting import catch_up_shift_counts
from app.foundation.database.database import Database
from app.foundation.events.log import EventKind, append_event
from app.mes.channels import backoff, dispatcher, lease, pump
from app.mes.channels.store import Progress, Transport, find_channel, save_progress
from tests.support.channels import health_when, server_with
from tests.support.postgres import Postgres
from tests.support.processes import wait_until
from tests.support.readings import add_master
from tests.support.receiver import Receiver, add_webhook


def test_waits_double_up_to_a_limit_and_heed_the_receiver(monkeypatch):
    monkeypatch.undo()
    for failures, longest in {1: 0.5, 2: 1, 5: 8, 8: 60, 10**6: 60}.items():
        assert 0.75 * longest <= backoff.wait_after(failures) <= longest
    assert backoff.wait_after(1, asked_s=120) == 120
    assert backoff.wait_after(1, asked_s=float("inf")) == 3600


def test_a_lease_has_one_holder(database_url):
    with closing(Database(database_url)) as one, closing(Database(database_url)) as other:
        first, second = lease.lease_on(one, "webhook"), lease.lease_on(other, "webhook")
        unrelated = lease.lease_on(other, "mqtt")
        assert [each.keep() for each in (first, second, first, unrelated)] == [1, 0, 1, 1]
        first.release()
        assert (second.keep(), first.keep(), first.held) == (True, False, False)
        second.release()
        unrelated.release()


def test_a_silent_holder_loses_its_lease_and_knows_it(postgres, monkeypatch):
    monkeypatch.setattr(lease, "LEASE_S", 1.5)
    with closing(Database(postgres.create_database())) as database:
        silent, other = lease.lease_on(database, "webhook"), lease.lease_on(database, "webhook")
        assert silent.keep()
        monkeypatch.setattr(lease, "LEASE_S", 60)
        wait_until(other.keep, "the takeover")
        assert not silent.held
        with pytest.raises(DBAPIError):
            silent.keep()
        assert not silent.keep()
        other.release()


def test_a_delivery_under_way_cannot_undo_a_replay(sqlite_url):
    with Receiver() as receiver, server_with(sqlite_url, deliver_events=False) as api:
        add_webhook(api, receiver)
        add_master(api)
        with api.app.state.database.read() as connection:
            before_replay = find_channel(connection, Transport.WEBHOOK, "mes")
        api.post("/webhooks/mes/replay", json={"after": 0})
        with api.app.state.database.write() as connection:
            save_progress(connection, before_replay, Progress(position=1))
        assert health_when(api, "mes")["position"] == 0


def test_a_burst_is_saved_in_few_writes_and_idling_in_none(database_url, monkeypatch):
    monkeypatch.setattr(pump, "SAVE_EVERY_S", 1)
    writes, ticks = [], []
    listed = dispatcher.list_channels
    monkeypatch.setattr(dispatcher, "list_channels", lambda *a: ticks.append(1) or listed(*a))
    with Receiver() as receiver, server_with(database_url) as api:
        database = api.app.state.database
        add_webhook(api, receiver)
        with database.calling_after_commits(lambda: writes.append(1)):
            with database.write() as connection:
                for _ in range(120):
                    append_event(connection, EventKind.DRIFT_ALARM, "subject", {})
            # Yield follows the log too, and its one write must not fall in the idle spell.
            catch_up_shift_counts(database, api.app.state.settings)
            health_when(api, "mes", position=120)
            ticks.clear()
            wait_until(lambda: len(ticks) > 2)
            after_burst = len(writes)
            wait_until(lambda: len(ticks) > 30)
    assert len(writes) == after_burst < 30
    assert receiver.positions == list(range(1, 121))


def test_delivery_resumes_after_postgresql_crashes():
    with Postgres() as postgres, Receiver() as receiver:
        url = postgres.create_database()
        with server_with(url) as api, closing(Database(url)) as other:
            add_webhook(api, receiver)
            add_master(api)
            receiver.wait_for(1)
            postgres.stop()
            postgres.start()
            with other.write() as connection:
                append_event(connection, EventKind.DRIFT_ALARM, "subject", {})
            receiver.wait_for(2)
