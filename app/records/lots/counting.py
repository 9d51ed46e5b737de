"""Keeping the lots' running counts."""

from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy import Connection, bindparam, text

from app.foundation.database.columns import UtcDateTime
from app.rules.counting import taken_at
from app.rules.schemas.inspections import Inspection
from app.scoring.result import Verdict

# Written out, because it is the same on both databases and SQLAlchemy does not cache its upserts.
_ADD = text("""
    INSERT INTO lots (batch, master, supplier, measured_at, passed, failed, invalid, simulated)
    VALUES (:batch, :master, :supplier, :measured_at, :passed, :failed, :invalid, :simulated)
    ON CONFLICT (batch, master, supplier) DO UPDATE SET
        measured_at = CASE WHEN excluded.measured_at > lots.measured_at
            THEN excluded.measured_at ELSE lots.measured_at END,
        passed = lots.passed + excluded.passed,
        failed = lots.failed + excluded.failed,
        invalid = lots.invalid + excluded.invalid,
        simulated = lots.simulated + excluded.simulated
""").bindparams(bindparam("measured_at", type_=UtcDateTime))

_DROP_IF_DESERTED = text("""
    DELETE FROM lots WHERE batch = :batch AND master = :master AND supplier = :supplier
    AND NOT EXISTS (
        SELECT 1 FROM inspections
        WHERE batch = :batch AND master || '' = :master AND supplier || '' = :supplier
    )
""")


def count_in_lots(
    connection: Connection, inspections: Iterable[Inspection], change: int = 1
) -> None:
    """`change` is -1 to take voided inspections out again."""
    by_lot = defaultdict(list)
    for inspection in inspections:
        by_lot[inspection.batch, inspection.master, inspection.supplier].append(inspection)
    rows = [
        {
            "batch": batch,
            "master": master,
            "supplier": supplier,
            "measured_at": max(map(taken_at, members)),
            "passed": change * sum(each.verdict is Verdict.PASS for each in members),
            "failed": change * sum(each.verdict is Verdict.FAIL for each in members),
            "invalid": change * sum(each.verdict is Verdict.INVALID for each in members),
            "simulated": change * sum(each.simulated for each in members),
        }
        for (batch, master, supplier), members in by_lot.items()
    ]
    connection.execute(_ADD, rows)
    # A corrected supplier takes a reading to another lot, and may leave none behind.
    if change < 0 and (of_suppliers := [row for row in rows if row["supplier"]]):
        connection.execute(_DROP_IF_DESERTED, of_suppliers)
