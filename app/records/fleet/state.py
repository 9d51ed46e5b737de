"""The state of calibration, read from the database."""

from datetime import datetime

from sqlalchemy import Connection, func, select

from app.core.schema import utc_now
from app.records.fleet.policies import policies_in_force
from app.records.fleet.records import find_reference, last_check, serials_on_record, voided_records
from app.records.fleet.tables import calibration_policies, calibration_records
from app.rules.calibration import CalibrationBook, CalibrationState, InstrumentChecks, assess


def calibration_state(
    connection: Connection, serial: str, at: datetime | None = None
) -> CalibrationState:
    """An instrument's state now, or at a past time under the policy that was in force then."""
    policy = CalibrationBook(policies=policies_in_force(connection, at)).policy_for(serial)
    return assess(serial, policy, _latest_checks(connection, serial, at), at or utc_now())


def load_book(connection: Connection) -> CalibrationBook:
    instruments = {
        serial: _latest_checks(connection, serial, None).model_copy(
            update={
                "reference": find_reference(connection, serial),
                "voided": voided_records(connection, serial),
            }
        )
        for serial in serials_on_record(connection)
    }
    return CalibrationBook(policies=policies_in_force(connection), instruments=instruments)


def book_revision(connection: Connection) -> str:
    """Changes whenever the book does. The times tell apart ids that a restore has reused."""
    marks = [
        connection.execute(
            select(table.c.id, time).where(
                table.c.id == select(func.max(table.c.id)).scalar_subquery()
            )
        ).first()
        for table, time in (
            (calibration_policies, calibration_policies.c.created_at),
            (calibration_records, calibration_records.c.recorded_at),
        )
    ]
    return "-".join(f"{mark[0]}.{mark[1].timestamp():.0f}" if mark else "0" for mark in marks)


def _latest_checks(connection: Connection, serial: str, at: datetime | None) -> InstrumentChecks:
    return InstrumentChecks(
        white=last_check(connection, serial, "white", at),
        tile=last_check(connection, serial, "tile", at),
    )
