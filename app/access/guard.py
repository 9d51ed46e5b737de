"""Parameter types that close a route to all but some roles. OpenAPI lists those roles."""

import secrets
from typing import Annotated

from fastapi import Depends, Security
from fastapi.concurrency import run_in_threadpool
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer, SecurityScopes

from app.access.roles import Caller, Role
from app.access.tokens import find_caller
from app.api.routing import TheDatabase, TheSettings
from app.core.errors import Forbidden, Unauthenticated
from app.core.settings import Settings
from app.database.database import Database

_bearer = HTTPBearer(scheme_name="token", auto_error=False)


def _identify(database: Database, settings: Settings, secret: str) -> Caller:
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


async def _authorise(
    allowed: SecurityScopes,
    credentials: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)],
    database: TheDatabase,
    settings: TheSettings,
) -> Caller:
    if credentials is None:
        raise Unauthenticated("Send a token in the header 'Authorization: Bearer TOKEN'.")
    caller = await run_in_threadpool(_identify, database, settings, credentials.credentials)
    if caller.role not in allowed.scopes:
        roles = " or ".join(allowed.scopes)
        raise Forbidden(f"This needs the role {roles}; {caller.name} has the role {caller.role}.")
    return caller


def _only(*roles: Role) -> object:
    return Security(_authorise, scopes=[role.value for role in roles])


Reader = Annotated[Caller, _only(*Role)]
Recorder = Annotated[Caller, _only(Role.ADMIN, Role.SUPERVISOR, Role.STATION)]
Supervisor = Annotated[Caller, _only(Role.ADMIN, Role.SUPERVISOR)]
Admin = Annotated[Caller, _only(Role.ADMIN)]
