"""Parameter types that close a route to all but some roles. OpenAPI lists those roles."""

import secrets
from collections.abc import Collection, Sequence
from functools import partial
from typing import Annotated

from fastapi import Depends, FastAPI, Request, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer, SecurityScopes

from app.core.errors import Forbidden, Unauthenticated
from app.core.settings import Settings
from app.foundation.access.roles import Caller, Role
from app.foundation.access.sessions import SESSION_COOKIE, find_signed_in
from app.foundation.access.tokens import find_callers
from app.foundation.api.coalescing import Coalescer
from app.foundation.database.database import Database

_bearer = HTTPBearer(scheme_name="token", auto_error=False)


def identify_tokens(
    database: Database, settings: Settings, given_secrets: Sequence[str]
) -> list[Caller | Unauthenticated]:
    """Never cached, so that a revoked token stops working at once on every server."""
    with database.read() as connection:
        stored = find_callers(connection, given_secrets)
    refusal = "The token is unknown or has been revoked."
    return [
        _configured_admin(settings, secret) or caller or Unauthenticated(refusal)
        for secret, caller in zip(given_secrets, stored, strict=True)
    ]


def install_token_checks(server: FastAPI) -> None:
    identify = partial(identify_tokens, server.state.database, server.state.settings)
    server.state.token_checks = Coalescer[str, Caller](identify)


def _configured_admin(settings: Settings, secret: str) -> Caller | None:
    # Never stored, so that changing the variable retires the old value.
    configured = settings.admin_token
    if configured and secrets.compare_digest(
        secret.encode(), configured.get_secret_value().encode()
    ):
        return Caller("admin", Role.ADMIN)
    return None


def identify_session(database: Database, secret: str) -> Caller:
    with database.read() as connection:
        caller = find_signed_in(connection, secret)
    if caller is None:
        raise Unauthenticated("The session has ended; sign in again.")
    return caller


def require_role(caller: Caller, allowed: Collection[str]) -> Caller:
    if caller.role not in allowed:
        roles = " or ".join(allowed)
        raise Forbidden(f"This needs the role {roles}; {caller.name} has the role {caller.role}.")
    return caller


def _download_session(request: Request) -> str | None:
    """A browser's session may follow links into the API, but never changes anything through it."""
    embedded_elsewhere = (
        request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
        and request.headers.get("sec-fetch-dest") != "document"
    )
    if request.method not in ("GET", "HEAD") or embedded_elsewhere:
        return None
    return request.cookies.get(SESSION_COOKIE)


async def _authorise(
    request: Request,
    allowed: SecurityScopes,
    credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
) -> Caller:
    state = request.app.state
    if credentials is not None:
        caller = _configured_admin(state.settings, credentials.credentials)
        caller = caller or await state.token_checks.ask(credentials.credentials)
    elif session := _download_session(request):
        caller = await run_in_threadpool(identify_session, state.database, session)
    else:
        raise Unauthenticated("Send a token in the header 'Authorization: Bearer TOKEN'.")
    return require_role(caller, allowed.scopes)


def _only(*roles: Role) -> object:
    return Security(_authorise, scopes=[role.value for role in roles])


Reader = Annotated[Caller, _only(*Role)]
Recorder = Annotated[Caller, _only(Role.ADMIN, Role.SUPERVISOR, Role.STATION)]
Announcer = Annotated[Caller, _only(Role.ADMIN, Role.SUPERVISOR, Role.MES)]
Supervisor = Annotated[Caller, _only(Role.ADMIN, Role.SUPERVISOR)]
Admin = Annotated[Caller, _only(Role.ADMIN)]
