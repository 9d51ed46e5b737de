"""The server's errors: those that it shares with a station, and its database's."""

import logging

from fastapi import FastAPI, Request, Response
from sqlalchemy.exc import InternalError

from app.core.errors import Unavailable
from app.foundation.api import problems
from app.foundation.database.database import OUTAGES

log = logging.getLogger(__name__)


async def _database(_request: Request, error: Exception) -> Response:
    log.error("The database failed: %s", getattr(error, "orig", error))
    return problems.problem_response(
        Unavailable("The database cannot be reached or written; try again.")
    )


def answer_errors_as_problems(app: FastAPI) -> None:
    problems.answer_errors_as_problems(app)
    # A PostgreSQL that has become a read-only standby raises InternalError.
    for failure in (*OUTAGES, InternalError):
        app.exception_handler(failure)(_database)
