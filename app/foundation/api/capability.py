from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field

from fastapi import APIRouter, FastAPI

from app.core.settings import Settings
from app.foundation.database.database import Database

Worker = Callable[[Database, Settings], AbstractContextManager[object]]


@dataclass(frozen=True)
class Capability:
    """What a folder of a wing adds to the server, as CAPABILITY in its capability.py."""

    routers: Sequence[APIRouter] = ()
    # Background work: entered after the migrations, left at shutdown.
    workers: Sequence[Worker] = ()
    # Paths that take more than the usual body size, in bytes.
    body_limits: Mapping[str, int] = field(default_factory=dict)
    # For middleware, mounts and error handlers.
    install: Callable[[FastAPI], None] | None = None
