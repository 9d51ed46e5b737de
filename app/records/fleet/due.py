"""The calibration.due event: once when a check becomes overdue or fails, until it is made good."""

from contextlib import AbstractContextManager
from functools import partial

from sqlalchemy import Connection, select

from app.core.schema import utc_now
from app.core.settings import Settings
from app.foundation.access.roles import Caller
from app.foundation.api.repeating import repeating
from app.foundation.database.database import Database
from app.foundation.events.log import EventKind, append_event
from app.records.fleet.policies import policies_in_force
from app.records.fleet.records import CalibrationRecord, add_record
from app.records.fleet.state import calibration_state
from app.records.fleet.tables import calibration_episodes as episodes
from app.records.fleet.tables import stations
from app.rules.calibration import EVERY_INSTRUMENT, CheckState, NewCalibrationRecord

_LOOK_EVERY_S = 15


def record_check(
    connection: Connection, new: NewCalibrationRecord, caller: Caller, key: str | None = None
) -> CalibrationRecord:
    """A failure is announced with its record, as it may be made good before the next look."""
    record = add_record(connection, new, caller, key)
    update_episodes(connection, record.serial)
    return record


def update_episodes(connection: Connection, serial: str) -> None:
    """Call in a write transaction: writers take turns, so only one server announces."""
    for check in _changed_checks(connection, serial):
        episode = {"serial": serial, "kind": check.kind}
        if check.problem is None:
            connection.execute(episodes.delete().filter_by(**episode))
            continue
        connection.execute(episodes.insert(), {**episode, "began_at": utc_now()})
        users = select(stations.c.name).filter_by(serial=serial)
        station = connection.scalar(users.order_by(stations.c.last_contact.desc()).limit(1))
        data = {"serial": serial, "station": station, **check.model_dump(mode="json")}
        append_event(connection, EventKind.CALIBRATION_DUE, serial, data, station)


def announce_due(database: Database) -> None:
    with database.read() as connection:
        changed = [each for each in _watched(connection) if _changed_checks(connection, each)]
    for serial in changed:
        with database.write() as connection:
            update_episodes(connection, serial)


def watching_calibration(database: Database, _settings: Settings) -> AbstractContextManager[None]:
    return repeating("calibration-due", partial(announce_due, database), _LOOK_EVERY_S)


def _watched(connection: Connection) -> list[str]:
    """Instruments at a station, with a policy of their own, or in an episode."""
    serials = {
        *connection.scalars(select(stations.c.serial).where(stations.c.serial.is_not(None))),
        *connection.scalars(select(episodes.c.serial)),
        *policies_in_force(connection),
    }
    return sorted(serials - {EVERY_INSTRUMENT})


def _changed_checks(connection: Connection, serial: str) -> list[CheckState]:
    state = calibration_state(connection, serial)
    announced = set(connection.scalars(select(episodes.c.kind).filter_by(serial=serial)))
    checks = (state.white, state.tile)
    return [check for check in checks if bool(check.problem) != (check.kind in announced)]
