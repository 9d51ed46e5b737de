"""Parameter types that close a page to all but some roles."""

from typing import Annotated

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import func, select

from app.core.errors import Unauthenticated
from app.foundation.access.guard import identify_session, require_role
from app.foundation.access.roles import Caller, Role
from app.foundation.access.sessions import SESSION_COOKIE
from app.foundation.access.tables import audit_entries
from app.foundation.api.dependencies import TheDatabase, settings_of
from app.foundation.database.database import Database
from app.web.csrf import refuse_forgery

SUPERVISING = (Role.ADMIN, Role.SUPERVISOR)


def _audit_position(database: Database) -> int:
    with database.read() as connection:
        return connection.scalar(select(func.max(audit_entries.c.id))) or 0


async def signed_in(request: Request, database: TheDatabase) -> Caller:
    secret = request.cookies.get(SESSION_COOKIE)
    if not secret:
        raise Unauthenticated("Sign in first.")
    caller = await run_in_threadpool(identify_session, database, secret)
    request.state.caller = caller
    # Every page shows times on the plant's clock.
    await run_in_threadpool(settings_of, request)
    await refuse_forgery(request, secret)
    # Read before the page reads anything, so that its forms never claim to have seen more.
    request.state.audit_position = await run_in_threadpool(_audit_position, database)
    return caller


Viewer = Annotated[Caller, Depends(signed_in)]


async def _supervisor(caller: Viewer) -> Caller:
    return require_role(caller, SUPERVISING)


async def _admin(caller: Viewer) -> Caller:
    return require_role(caller, [Role.ADMIN])


Supervisor = Annotated[Caller, Depends(_supervisor)]
Admin = Annotated[Caller, Depends(_admin)]
