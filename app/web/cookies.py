from datetime import timedelta

from fastapi import Request, Response

from app.foundation.access.sessions import SessionSettings


def session_settings(request: Request) -> SessionSettings:
    settings: SessionSettings = request.app.state.session_settings
    return settings


def set_cookie(
    request: Request, response: Response, name: str, value: str, lifetime: timedelta | None = None
) -> None:
    response.set_cookie(
        name,
        value,
        max_age=None if lifetime is None else int(lifetime.total_seconds()),
        httponly=True,
        # Lax, so that a link in a mail opens signed in.
        samesite="lax",
        # A browser would drop a Secure cookie that came over plain HTTP.
        secure=request.url.scheme == "https" or session_settings(request).secure_cookies,
    )
