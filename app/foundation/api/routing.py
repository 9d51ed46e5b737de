"""Routers for /api/v1."""

from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.routing import APIRoute
from starlette.routing import Match
from starlette.types import Scope

from app.core.strict_json import parse_json

API_PREFIX = "/api/v1"


class _StrictJsonRequest(Request):
    async def json(self) -> Any:
        return parse_json(await self.body())


class StrictJsonRoute(APIRoute):
    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        """An escaped slash is part of a name: /bodies/A%2Frelease is not the release of A."""
        if ending := self.path.partition(":path}")[2]:
            sent: bytes = scope.get("raw_path") or b""
            if sent.lower().endswith(ending.replace("/", "%2f").encode()):
                return Match.NONE, {}
        return super().matches(scope)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_strictly(request: Request) -> Response:
            return await handle(_StrictJsonRequest(request.scope, request.receive))

        return handle_strictly


def api_router(tag: str) -> APIRouter:
    return APIRouter(
        prefix=API_PREFIX,
        tags=[tag],
        route_class=StrictJsonRoute,
        generate_unique_id_function=lambda route: route.name,
    )
