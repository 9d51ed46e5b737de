from sqlalchemy import Column, Table, Text

from app.foundation.database.columns import metadata

plant_settings = Table(
    "plant_settings",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)
