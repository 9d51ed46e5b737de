import shutil
from typing import Literal

from fastapi import APIRouter

from app.core.errors import Unavailable
from app.core.schema import Model
from app.core.version import SOFTWARE_VERSION
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.migrate import current_revision, revision_of
from app.foundation.events.log import last_position

_LEAST_FREE_BYTES = 2**20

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


@router.get("/ready", operation_id="ready")
def ready(database: TheDatabase) -> Health:
    """200 when this server can store a reading, otherwise 503 with the reason. Needs no token."""
    with database.read() as connection:
        if revision_of(connection) != current_revision():
            raise Unavailable("The database's schema is that of another release.")
        if database.sqlite_path:
            if shutil.disk_usage(database.sqlite_path.parent).free < _LEAST_FREE_BYTES:
                raise Unavailable("The database's disk is full.")
        elif connection.exec_driver_sql("SHOW transaction_read_only").scalar() == "on":
            raise Unavailable("The database is read-only.")
    return Health(status="ok", version=SOFTWARE_VERSION)
