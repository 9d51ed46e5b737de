"""Proof that a form came from one of our pages: a token derived from a cookie's secret."""

import hmac

from fastapi import Request

from app.core.errors import Forbidden
from app.web.forms import posted_fields

CSRF_FIELD = "csrf_token"
CSRF_HEADER = "X-CSRF-Token"


def csrf_token(cookie_secret: str) -> str:
    return hmac.new(cookie_secret.encode(), b"csrf", "sha256").hexdigest()


async def refuse_forgery(request: Request, cookie_secret: str | None) -> None:
    if request.method in ("GET", "HEAD"):
        return
    given = request.headers.get(CSRF_HEADER) or (await posted_fields(request)).get(CSRF_FIELD)
    if not (
        # A neighbouring host can plant cookies, so the browser's own word counts too.
        request.headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")
        and cookie_secret
        and isinstance(given, str)
        and hmac.compare_digest(given.encode(errors="replace"), csrf_token(cookie_secret).encode())
    ):
        raise Forbidden("This form is out of date or came from another site. Reload and try again.")
