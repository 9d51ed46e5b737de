"""Routers for pages."""

from collections.abc import Callable, Coroutine
from typing import Any
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Request, Response
from fastapi.routing import APIRoute

from app.web.guard import signed_in
from app.web.sending_once import answer_once


class PageRoute(APIRoute):
    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def handle_as_page(request: Request) -> Response:
            request.state.is_page = True
            # A form sends its empty filters too; they mean "any".
            given = [pair for pair in request.query_params.multi_items() if pair[1].strip()]
            request.scope["query_string"] = urlencode(given).encode()
            return await answer_once(Request(request.scope, request.receive), handle)

        return handle_as_page


def page_router() -> APIRouter:
    """Every route needs a session, and every POST the CSRF token, whatever else it asks for."""
    return APIRouter(
        route_class=PageRoute, include_in_schema=False, dependencies=[Depends(signed_in)]
    )
