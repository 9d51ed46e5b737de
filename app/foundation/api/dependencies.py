"""What the server's handlers may ask for."""

from typing import Annotated

from fastapi import Depends, Header, Request

from app.core.settings import Settings
from app.foundation.database.database import Database
from app.foundation.plant.store import settings_in_force


async def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


def settings_of(request: Request) -> Settings:
    """Those in force, read once for each request."""
    if not hasattr(request.state, "settings"):
        with request.app.state.database.read() as connection:
            request.state.settings = settings_in_force(connection, request.app.state.settings)
    settings: Settings = request.state.settings
    return settings


TheDatabase = Annotated[Database, Depends(_database)]
TheSettings = Annotated[Settings, Depends(settings_of)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern=r"^[ -~]{1,255}$",
        description="A retry with the same key and body gets the first answer. Keys never expire.",
    ),
]
