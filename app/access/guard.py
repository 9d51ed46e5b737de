"""Parameter types that close a route to all but some roles. OpenAPI lists those roles."""

import secrets
from collections.abc import Collection
from typing import Annotated

from fastapi import Depends, Request, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer, SecurityScopes

from app.access.roles import Caller, Role
from app.access.sessions import SESSION_COOKIE, find_signed_in
from app.access.tokens import find_caller
from app.api.routing import TheDatabase, TheSettings
from app.core.errors import Forbidden, Unauthenticated
from app.core.settings import Settings
from app.database.database import Database

_bearer = HTTPBearer(scheme_name="token", auto_error=False)


def identify_token(database: Database, settings: Settings, secret: str) -> Caller:
    # Never stored, so that changing the variable retires the old value.
    configured = settings.admin_token
    if configured and secrets.compare_digest(
        secret.encode(), configured.get_secret_value().encode()
    ):
        return Caller("admin", Role.ADMIN)
    with database.read() as connection:
        caller = find_caller(connection, secret)
    if caller is None:
        raise Unauthenticated("The token is unknown or has been revoked.")
    return caller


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
    database: TheDatabase,
    settings: TheSettings,
) -> Caller:
    if credentials is not None:
        secret = credentials.credentials
        caller = await run_in_threadpool(identify_token, database, settings, secret)
    elif session := _download_session(request):
        caller = await run_in_threadpool(identify_session, database, session)
    else:
        raise Unauthenticated("Send a token in the header 'Authorization: Bearer TOKEN'.")
    return require_role(caller, allowed.scopes)


def _only(*roles: Role) -> object:
    return Security(_authorise, scopes=[role.value for role in roles])


Reader = Annotated[Caller, _only(*Role)]
Recorder = Annotated[Caller, _only(Role.ADMIN, Role.SUPERVISOR, Role.STATION)]
Supervisor = Annotated[Caller, _only(Role.ADMIN, Role.SUPERVISOR)]
Admin = Annotated[Caller, _only(Role.ADMIN)]
