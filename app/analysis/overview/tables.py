from sqlalchemy import Boolean, Column, Integer, Table, Text

from app.foundation.database.columns import BigId, UtcDateTime, metadata

# Both are derived from the event log, separately for each way of cutting the day into shifts.
shift_counts = Table(
    "shift_counts",
    metadata,
    Column("shift_plan", Text, primary_key=True),
    Column("shift_start", UtcDateTime, primary_key=True),
    Column("master", Text, primary_key=True),
    # Empty for an inspection that names none.
    Column("station", Text, primary_key=True),
    Column("simulated", Boolean, primary_key=True),
    Column("outcome", Text, primary_key=True),
    Column("inspections", Integer, nullable=False),
)

counted_voids = Table(
    "counted_voids",
    metadata,
    Column("shift_plan", Text, primary_key=True),
    Column("inspection_id", BigId, primary_key=True, autoincrement=False),
)
