"""Templates to responses."""

import re
from datetime import datetime, timedelta
from typing import Any
from urllib.parse import quote, unquote

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from app.core.errors import StaleVersion
from app.core.version import SOFTWARE_VERSION
from app.foundation.access.roles import ACCOUNT_PREFIX, Caller, Role
from app.foundation.access.sessions import SESSION_COOKIE
from app.rules.swatches import face_colour, master_colours, pair_colours, reading_colours
from app.web import formats
from app.web.assets import static_url
from app.web.cookies import set_cookie
from app.web.csrf import csrf_token
from app.web.editing import new_form_id
from app.web.forms import Form
from app.web.guard import SUPERVISING
from app.web.lookup import MOST_SUGGESTIONS
from app.web.navigation import navigation_for, topic_of
from app.web.wording import plain

LIVE_HEADER = "X-Live-Update"
_NOTICE_COOKIE = "paintqc_notice"
_LONGEST_NOTICE = 300
# Browsers read "//host" and "/\host" as other sites, and skip tabs and line breaks.
OWN_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")
_POLICY = (
    "default-src 'none'",
    "script-src 'self'",
    # plotly styles its charts inline.
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data: blob:",
    "connect-src 'self'",
    "form-action 'self'",
    "base-uri 'none'",
    "frame-ancestors 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@pass_context
def _local(context: Context, moment: datetime | None, pattern: str = "%Y-%m-%d %H:%M") -> str:
    if moment is None:
        return formats.MISSING
    return moment.astimezone(context["settings"].time_zone).strftime(pattern)


@pass_context
def _here(context: Context, **changes: object) -> str:
    """This page's address with some query parameters changed; None removes one."""
    request: Request = context["request"]
    query = {name: request.query_params.getlist(name) for name in request.query_params}
    return formats.url(quote(request.scope["path"]), **query | changes)


templates = Environment(
    loader=PackageLoader("app.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters.update(
    number=formats.number,
    signed=formats.signed,
    percent=formats.percent,
    share=formats.share,
    angle=formats.angle,
    ago=formats.ago,
    local=_local,
    plain=plain,
    quantity=formats.quantity,
)
templates.globals.update(
    static=static_url,
    url=formats.url,
    here=_here,
    purposes=formats.PURPOSES,
    topic_of=topic_of,
    most_suggestions=MOST_SUGGESTIONS,
    pair_colours=pair_colours,
    face_colour=face_colour,
    master_colours=master_colours,
    reading_colours=reading_colours,
    version=SOFTWARE_VERSION,
    account_prefix=ACCOUNT_PREFIX,
)


def _with_undo(cookie: str) -> str:
    text, _, undo = map(unquote, cookie.partition("|"))
    if not OWN_ADDRESS.fullmatch(undo):
        return text
    return Markup('{} <a href="{}">Undo…</a>').format(text, undo)


def render(
    request: Request, template: str, /, status: int | None = None, **values: Any
) -> Response:
    """A page or fragment. A `form` that was refused gives the answer its status."""
    user: Caller | None = getattr(request.state, "caller", None)
    # A background update must not use up the notice that is meant for the next page.
    notice = "" if LIVE_HEADER in request.headers else request.cookies.get(_NOTICE_COOKIE, "")
    context = {
        "request": request,
        "settings": getattr(request.state, "settings", request.app.state.settings),
        "user": user,
        "can_supervise": user is not None and user.role in SUPERVISING,
        "is_admin": user is not None and user.role is Role.ADMIN,
        "navigation": navigation_for(user.role) if user else {},
        "csrf_token": csrf_token(request.cookies.get(SESSION_COOKIE, "")),
        "notice": _with_undo(notice),
        "form": Form(),
    } | values
    refusal = context["form"].error if isinstance(context["form"], Form) else None
    context["form_id"] = new_form_id(request, isinstance(refusal, StaleVersion))
    page = templates.get_template(template)
    if refusal:
        # The complaint stands above the fields whose labels it uses. This finds the labels.
        page.render(context)
    response = HTMLResponse(
        page.render(context),
        status or (refusal.status if refusal else 200),
        {**_HEADERS, **(refusal.headers if refusal else {})},
    )
    if notice:
        response.delete_cookie(_NOTICE_COOKIE)
    return response


def redirect(request: Request, address: str, notice: str = "", undo: str = "") -> Response:
    """After a POST. The next page shows `notice` once, with a link to the page that undoes it."""
    response = RedirectResponse(address, 303)
    if notice:
        text = quote(notice[:_LONGEST_NOTICE], safe="") + (
            "|" + quote(undo, safe="") if undo else ""
        )
        set_cookie(request, response, _NOTICE_COOKIE, text, timedelta(minutes=1))
    return response
