from sqlalchemy import JSON, Column, Table, Text

from app.foundation.database.columns import metadata

# `definition` is a `NewField`. The audit trail has its history.
plant_fields = Table(
    "plant_fields",
    metadata,
    Column("name", Text, primary_key=True),
    Column("definition", JSON, nullable=False),
)

# Each value that a reading or an order has ever had, as it was first spelt.
field_values = Table(
    "field_values",
    metadata,
    Column("name", Text, primary_key=True),
    Column("folded", Text, primary_key=True),
    Column("value", Text, nullable=False),
)
