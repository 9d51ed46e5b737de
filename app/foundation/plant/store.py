"""The plant's stored settings, and which settings are in force."""

from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, select

from app.core.settings import Settings
from app.foundation.plant.tables import plant_settings

_STORED = select(plant_settings.c.name, plant_settings.c.value)
# The fields of `Settings` that may be stored, and how each is read from its text.
_READERS: dict[str, Any] = {"time_zone": ZoneInfo, "shifts": str}


def settings_in_force(connection: Connection, started_with: Settings) -> Settings:
    """The plant's time zone and shifts, for everything that needs them. The environment wins.

    Never cached, so that a change takes effect at once on every server.
    """
    stored = {
        name: _READERS[name](value)
        for name, value in stored_settings(connection).items()
        if name in _READERS and name not in started_with.model_fields_set
    }
    return started_with.model_copy(update=stored)


def stored_settings(connection: Connection) -> dict[str, str]:
    return {row.name: row.value for row in connection.execute(_STORED)}
