"""What every router of the station uses."""

import inspect
from collections.abc import Callable, Coroutine, Mapping
from contextvars import ContextVar
from functools import wraps
from typing import Annotated, Any, TypeVar

import anyio
from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel
from pydantic_core import to_json

from app.core.errors import PaintQCError
from app.foundation.api.problems import PROBLEM_MEDIA_TYPE
from app.foundation.api.routing import StrictJsonRoute
from app.station.errors import problem_words
from app.station.station import Station
from formulas.phrases import Phrase, unworded

Answer = TypeVar("Answer")
_for_the_page: ContextVar[bool] = ContextVar("for_the_page", default=False)


async def _station(request: Request) -> Station:
    station: Station = request.app.state.station
    return station


TheStation = Annotated[Station, Depends(_station)]


async def in_queue(request: Request, work: Callable[[], Answer]) -> Answer:
    """Callers that wait for the instrument must leave threads for status, confirm and cancel."""
    return await anyio.to_thread.run_sync(work, limiter=request.app.state.queue)


def station_router() -> APIRouter:
    return APIRouter(route_class=_StationRoute)


class _StationRoute(StrictJsonRoute):
    """Programs get English. The operator's page gets each phrase as its template and figures."""

    def __init__(self, path: str, endpoint: Callable[..., Any], **options: Any) -> None:
        super().__init__(path, _answering_the_page(endpoint), **options)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_for_caller(request: Request) -> Response:
            _for_the_page.set(request.headers.get("x-phrases") == "figures")
            try:
                return await handle(request)
            except PaintQCError as error:
                if not _for_the_page.get():
                    raise
                problem = to_json(_with_figures(problem_words(error)))
                return Response(problem, error.status, media_type=PROBLEM_MEDIA_TYPE)

        return handle_for_caller


def _answering_the_page(endpoint: Callable[..., Any]) -> Callable[..., Any]:
    def answered(answer: Any) -> Any:
        if answer is None or isinstance(answer, Response) or not _for_the_page.get():
            return answer
        return Response(to_json(_with_figures(answer)), media_type="application/json")

    @wraps(endpoint)
    async def awaited(**arguments: Any) -> Any:
        return answered(await endpoint(**arguments))

    @wraps(endpoint)
    def called(**arguments: Any) -> Any:
        return answered(endpoint(**arguments))

    return awaited if inspect.iscoroutinefunction(endpoint) else called


def _with_figures(value: Any) -> Any:
    if isinstance(value, Phrase):
        return unworded(value)
    if isinstance(value, BaseModel):
        return _with_figures(value.model_dump())
    if isinstance(value, Mapping):
        return {name: _with_figures(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_with_figures(each) for each in value]
    return value
