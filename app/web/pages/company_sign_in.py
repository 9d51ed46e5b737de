"""To the company's provider, and back."""

from typing import TYPE_CHECKING
from urllib.parse import quote, unquote, urlencode

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.core.errors import NotFound
from app.foundation.api.dependencies import TheDatabase
from app.foundation.company.attempt import TIME_ALLOWED, Attempt
from app.foundation.company.people import sign_in_person
from app.web.cookies import set_cookie
from app.web.forms import Form, Posted
from app.web.pages.sign_in import address_of, is_set_up, render_for_visitor, welcome
from app.web.rendering import redirect
from app.web.routing import PageRoute

if TYPE_CHECKING:
    from app.foundation.company.provider import Provider

_COOKIE = "paintqc_company"
_BACK = "/sign-in/company/back"
_LONGEST_WAY_BACK = 1000
_ANSWER_FIELDS = ("code", "state", "iss", "error", "error_description")
_LONGEST_FIELD = 8000

router = APIRouter(route_class=PageRoute, include_in_schema=False)


async def _provider(request: Request) -> "Provider":
    provider: Provider | None = request.app.state.company_provider
    # A local admin comes first, as only one can sign in while the provider is down.
    if provider is None or not await run_in_threadpool(is_set_up, request.app.state.database):
        raise NotFound("Company sign-in is not set up on this server.")
    return provider


def _redirect_url(request: Request, provider: "Provider") -> str:
    return provider.settings.oidc_redirect_url or str(request.base_url).rstrip("/") + _BACK


@router.get("/sign-in/company")
async def go_to_provider(request: Request, next: str = "") -> Response:
    provider, attempt, form = await _provider(request), Attempt(), Form({"next": next})
    with form.catching():
        address = await provider.address_for(attempt, _redirect_url(request, provider))
        response = redirect(request, address)
        way_back = quote(next, safe="") if len(next) <= _LONGEST_WAY_BACK else ""
        set_cookie(request, response, _COOKIE, f"{attempt.secret}.{way_back}", TIME_ALLOWED)
        return response
    return render_for_visitor(request, "sign_in.html", form=form)


@router.post(_BACK)
async def posted_by_provider(request: Request, form: Posted) -> Response:
    """Turn a `form_post` answer into a GET, since another site's POST brings no cookie of ours.

    It changes nothing, so it needs no CSRF token; the GET checks the state.
    """
    await _provider(request)
    answer = {name: form.text(name)[:_LONGEST_FIELD] for name in _ANSWER_FIELDS if form.text(name)}
    return redirect(request, f"{_BACK}?{urlencode(answer)}")


@router.get(_BACK)
async def back_from_provider(request: Request, database: TheDatabase) -> Response:
    provider = await _provider(request)
    secret, _, way_back = request.cookies.get(_COOKIE, "").partition(".")
    form = Form({"next": unquote(way_back)})
    with form.catching():
        claims = await provider.claims_for(
            Attempt(secret), request.query_params, _redirect_url(request, provider)
        )
        session = await run_in_threadpool(
            sign_in_person, database, claims, address_of(request), provider.settings
        )
        response = welcome(request, session, form.text("next"))
        response.delete_cookie(_COOKIE)
        return response
    return render_for_visitor(request, "sign_in.html", form=form)
