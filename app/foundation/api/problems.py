"""Every error leaves as RFC 9457 problem details, from this one place."""

import errno
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.core.errors import BadInput, FieldError, PaintQCError, Unavailable

PROBLEM_MEDIA_TYPE = "application/problem+json"
_TYPE_PREFIX = "urn:paintqc:problem:"
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Problem(BaseModel):
    type: str = Field(description="Branch on this, never on `detail`.")
    title: str
    status: int
    detail: str
    errors: list[FieldError] = []


def problem_response(error: PaintQCError) -> Response:
    problem = Problem(
        type=_TYPE_PREFIX + error.kind,
        title=error.title,
        status=error.status,
        detail=str(error),
        errors=error.errors,
    )
    return _respond(problem, error.headers)


def _respond(problem: Problem, headers: Mapping[str, str] | None) -> Response:
    body = problem.model_dump_json(exclude_defaults=True)
    return Response(body, problem.status, headers, PROBLEM_MEDIA_TYPE)


async def _ours(_request: Request, error: PaintQCError) -> Response:
    return problem_response(error)


async def _validation(_request: Request, error: RequestValidationError) -> Response:
    if isinstance(error.body, bytes):
        return problem_response(BadInput("Send the body with Content-Type: application/json."))
    return problem_response(BadInput.from_validation(map(_without_origin, error.errors())))


def _without_origin(error: Mapping[str, Any]) -> Mapping[str, Any]:
    return {**error, "loc": error["loc"][1:] or error["loc"]}


async def _framework(_request: Request, error: HTTPException) -> Response:
    # FastAPI wraps whatever is raised while it reads a body.
    if isinstance(error.__cause__, PaintQCError):
        return problem_response(error.__cause__)
    title = HTTPStatus(error.status_code).phrase
    kind = title.lower().replace(" ", "-")
    problem = Problem(
        type=_TYPE_PREFIX + kind, title=title, status=error.status_code, detail=error.detail
    )
    return _respond(problem, error.headers)


async def _hung_up(_request: Request, _error: ClientDisconnect) -> Response:
    return problem_response(BadInput("The connection closed before the whole body had come."))


async def _unexpected(_request: Request, error: Exception) -> Response:
    if isinstance(error, OSError) and error.errno in _NO_ROOM:
        return problem_response(Unavailable("The disk is full; try again."))
    return problem_response(PaintQCError("An unexpected error occurred; see the server's log."))


def answer_errors_as_problems(app: FastAPI) -> None:
    app.exception_handler(PaintQCError)(_ours)
    app.exception_handler(RequestValidationError)(_validation)
    app.exception_handler(HTTPException)(_framework)
    app.exception_handler(ClientDisconnect)(_hung_up)
    app.exception_handler(Exception)(_unexpected)
