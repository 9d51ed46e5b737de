"""Changing the plant's stored settings. `app.foundation.plant` reads them."""

from collections.abc import Mapping

from sqlalchemy import Connection

from app.foundation.access.audit import record_change
from app.foundation.plant.store import stored_settings
from app.foundation.plant.tables import plant_settings


def store_settings(connection: Connection, values: Mapping[str, str], actor: str) -> None:
    """Storing the same again changes nothing."""
    before = stored_settings(connection)
    if not (changed := {name: text for name, text in values.items() if before.get(name) != text}):
        return
    connection.execute(plant_settings.delete().where(plant_settings.c.name.in_(changed)))
    rows = [{"name": name, "value": text} for name, text in changed.items()]
    connection.execute(plant_settings.insert(), rows)
    detail = {"from": {name: before.get(name) for name in changed}, "to": changed}
    record_change(connection, actor, "settings.changed", "plant", detail)
