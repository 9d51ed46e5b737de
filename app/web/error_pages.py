"""A browser gets the API's problem details as a page."""

from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any
from urllib.parse import quote, urlsplit

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import WebSocketRequestValidationError
from sqlalchemy.exc import SQLAlchemyError

from app.core.errors import Unauthenticated
from app.foundation.access.guard import identify_session
from app.foundation.access.sessions import SESSION_COOKIE
from app.foundation.api.problems import PROBLEM_MEDIA_TYPE, Problem
from app.web.formats import url
from app.web.rendering import LIVE_HEADER, redirect, render
from app.web.wording import in_screen_words

Handler = Callable[[Request, Any], Awaitable[Response]]


def _wants_page(request: Request) -> bool:
    if getattr(request.state, "is_page", False):
        return True
    headers = request.headers
    return "text/html" in headers.get("accept", "") and "authorization" not in headers


def _way_back(request: Request) -> str:
    """Where to go after signing in. A form's target cannot be fetched, but its page can."""
    if request.method == "GET":
        path, query = quote(request.scope["path"]), request.scope["query_string"].decode("latin-1")
    else:
        try:
            _, _, path, query, _ = urlsplit(request.headers.get("referer", "/"))
        except ValueError:
            return ""
    address = f"{path}?{query}" if query else path
    return "" if address == "/" else address


def _page(request: Request, answer: Response) -> Response:
    if answer.status_code == 401 and LIVE_HEADER not in request.headers:
        return redirect(request, url("/sign-in", next=_way_back(request)))
    secret = request.cookies.get(SESSION_COOKIE)
    if secret and answer.status_code < 500 and not hasattr(request.state, "caller"):
        # No guard has run for an unknown address, and the page should keep its navigation.
        with suppress(Unauthenticated, SQLAlchemyError):
            request.state.caller = identify_session(request.app.state.database, secret)
    problem = Problem.model_validate_json(bytes(answer.body))
    problem.detail = in_screen_words(problem.detail, problem.errors)
    page = render(request, "error.html", answer.status_code, problem=problem)
    for name in ("Retry-After", "Allow"):
        if name in answer.headers:
            page.headers[name] = answer.headers[name]
    return page


def _or_page(handler: Handler) -> Handler:
    async def handle(request: Request, error: Exception) -> Response:
        answer = await handler(request, error)
        if answer.media_type == PROBLEM_MEDIA_TYPE and _wants_page(request):
            return await run_in_threadpool(_page, request, answer)
        return answer

    return handle


def answer_browsers_with_pages(server: FastAPI) -> None:
    handlers: dict[Any, Any] = server.exception_handlers
    for kind, handler in handlers.items():
        if kind is not WebSocketRequestValidationError:
            handlers[kind] = _or_page(handler)
