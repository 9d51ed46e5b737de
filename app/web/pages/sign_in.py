"""Pages that need no session: signing in, and creating the first account."""

import secrets
from typing import Any

from fastapi import APIRouter, Depends, Request, Response

from app.core.errors import BadInput, Unauthenticated
from app.core.settings import Settings
from app.foundation.access.accounts import NewAccount, any_account_exists, create_account
from app.foundation.access.guard import identify_tokens
from app.foundation.access.roles import Caller, Role
from app.foundation.access.sessions import SESSION_COOKIE
from app.foundation.access.sign_in import Credentials, Session, sign_in
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.database.database import Database
from app.rules.schemas.gate import CautionKind, NewReleaseRules
from app.standards.release_rules.store import find_rules, set_rules
from app.web.cookies import session_settings, set_cookie
from app.web.csrf import csrf_token, refuse_forgery
from app.web.forms import Form, Posted
from app.web.rendering import OWN_ADDRESS, redirect, render
from app.web.routing import PageRoute

# Stands in for the session as the source of the CSRF token.
_VISIT_COOKIE = "paintqc_visit"


async def _from_our_form(request: Request) -> None:
    await refuse_forgery(request, request.cookies.get(_VISIT_COOKIE))


router = APIRouter(
    route_class=PageRoute, include_in_schema=False, dependencies=[Depends(_from_our_form)]
)


def render_for_visitor(request: Request, template: str, **values: Any) -> Response:
    secret = request.cookies.get(_VISIT_COOKIE) or secrets.token_urlsafe(32)
    response = render(request, template, csrf_token=csrf_token(secret), **values)
    set_cookie(request, response, _VISIT_COOKIE, secret)
    return response


def is_set_up(database: Database) -> bool:
    with database.read() as connection:
        return any_account_exists(connection)


def enter(
    request: Request, database: Database, credentials: Credentials, address: str, notice: str = ""
) -> Response:
    """Sign in, and go to `address`."""
    session = sign_in(database, credentials, address_of(request), session_settings(request))
    return welcome(request, session, address, notice)


def address_of(request: Request) -> str:
    return request.client.host if request.client else "unknown"


def welcome(request: Request, session: Session, address: str, notice: str = "") -> Response:
    response = redirect(request, address if OWN_ADDRESS.fullmatch(address) else "/", notice)
    set_cookie(request, response, SESSION_COOKIE, session.secret, session.lifetime)
    return response


def repeated_password(form: Form) -> str:
    if form.text("password") != form.text("repeated"):
        raise BadInput.at("repeated", "differs from the password above")
    return form.text("password")


@router.get("/sign-in")
def sign_in_page(request: Request, database: TheDatabase, next: str = "") -> Response:
    if not is_set_up(database):
        return redirect(request, "/setup")
    return render_for_visitor(request, "sign_in.html", form=Form({"next": next}))


@router.post("/sign-in")
def submit_sign_in(request: Request, form: Posted, database: TheDatabase) -> Response:
    with form.catching():
        return enter(request, database, form.parse(Credentials), form.text("next"))
    return render_for_visitor(request, "sign_in.html", form=form)


@router.get("/setup")
def setup_page(request: Request, database: TheDatabase) -> Response:
    if is_set_up(database):
        return redirect(request, "/sign-in")
    return _setup_form(request, database, Form({"hold": "true", "orders": "true"}))


def _setup_form(request: Request, database: Database, form: Form) -> Response:
    with database.read() as connection:
        offers_rules = not find_rules(connection).version
    return render_for_visitor(request, "setup.html", form=form, offers_rules=offers_rules)


def _first_rules(form: Form) -> NewReleaseRules:
    """Without a limit on retests, a failing spot can be measured until it passes."""
    retests = form.number("max_retests")
    if retests is None and not form.text("any_retests"):
        raise BadInput.at("max_retests", "give a number, or tick that there is no limit")
    if retests is not None and form.text("any_retests"):
        raise BadInput.at("max_retests", "give a number or tick that there is no limit, not both")
    spared = [] if form.text("orders") else [CautionKind.NO_ORDER]
    limit = int(retests) if retests is not None and retests.is_integer() else retests
    return NewReleaseRules(hold_on="all", excepted=spared, max_retests=limit)


def _choose_first_rules(database: Database, new: NewReleaseRules, actor: str) -> None:
    with database.write() as connection:
        if not find_rules(connection).version:
            set_rules(connection, new, actor)


def _admin_by_token(database: Database, settings: Settings, secret: str) -> Caller:
    [caller] = identify_tokens(database, settings, [secret.strip()])
    if isinstance(caller, Unauthenticated) or caller.role is not Role.ADMIN:
        raise BadInput.at("token", "is not an admin token of this server")
    return caller


@router.post("/setup")
def submit_setup(
    request: Request, form: Posted, database: TheDatabase, settings: TheSettings
) -> Response:
    if is_set_up(database):
        return redirect(request, "/sign-in")
    with form.catching():
        admin = _admin_by_token(database, settings, form.text("token"))
        new = form.parse(NewAccount, role="admin", password=repeated_password(form))
        rules = _first_rules(form) if form.text("hold") else None
        account = create_account(database, new, admin.name)
        if rules:
            _choose_first_rules(database, rules, account.actor)
        return enter(request, database, form.parse(Credentials), "/", "Your account is ready.")
    return _setup_form(request, database, form)
