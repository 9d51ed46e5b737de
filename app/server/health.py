from typing import Literal

from fastapi import APIRouter

from app.api.routing import TheDatabase
from app.core.schema import Model
from app.core.version import SOFTWARE_VERSION
from app.events.log import last_position

router = APIRouter(tags=["Operations"])


class Health(Model):
    status: Literal["ok"]
    version: str


@router.get("/health", operation_id="health")
def health(database: TheDatabase) -> Health:
    """200 when the database answers, otherwise 503. Needs no token."""
    with database.read() as connection:
        last_position(connection)
    return Health(status="ok", version=SOFTWARE_VERSION)
