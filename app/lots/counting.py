"""Keeping the lots' running counts."""

from sqlalchemy import Connection, bindparam, text

from app.bodies.roll_up import taken_at
from app.database.columns import UtcDateTime
from app.inspections.schemas import Inspection
from app.scoring.result import Verdict

# Written out, because it is the same on both databases and SQLAlchemy does not cache its upserts.
_ADD = text("""
    INSERT INTO lots (batch, master, measured_at, passed, failed, invalid, simulated)
    VALUES (:batch, :master, :measured_at, :passed, :failed, :invalid, :simulated)
    ON CONFLICT (batch, master) DO UPDATE SET
        measured_at = CASE WHEN excluded.measured_at > lots.measured_at
            THEN excluded.measured_at ELSE lots.measured_at END,
        passed = lots.passed + excluded.passed,
        failed = lots.failed + excluded.failed,
        invalid = lots.invalid + excluded.invalid,
        simulated = lots.simulated + excluded.simulated
""").bindparams(bindparam("measured_at", type_=UtcDateTime))


def count_in_lot(connection: Connection, inspection: Inspection, change: int = 1) -> None:
    """`change` is -1 to take a voided inspection out again."""
    connection.execute(
        _ADD,
        {
            "batch": inspection.batch,
            "master": inspection.master,
            "measured_at": taken_at(inspection),
            "passed": change * (inspection.verdict is Verdict.PASS),
            "failed": change * (inspection.verdict is Verdict.FAIL),
            "invalid": change * (inspection.verdict is Verdict.INVALID),
            "simulated": change * inspection.simulated,
        },
    )
