"""What every account may do for itself: change its password, and sign out."""

from fastapi import Request, Response

from app.core.errors import BadInput
from app.foundation.access.accounts import AccountChange, change_account, get_account
from app.foundation.access.audit import record_change
from app.foundation.access.roles import ACCOUNT_PREFIX
from app.foundation.access.sessions import SESSION_COOKIE, end_session
from app.foundation.access.sign_in import Credentials, WrongCredentials
from app.foundation.api.dependencies import TheDatabase
from app.web.forms import Posted
from app.web.guard import Viewer
from app.web.pages.sign_in import enter, repeated_password
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()


@router.get("/password")
def password_page(request: Request, caller: Viewer, database: TheDatabase) -> Response:
    with database.read() as connection:
        account = get_account(connection, caller.name.removeprefix(ACCOUNT_PREFIX))
    return render(request, "password.html", company=account.issuer)


@router.post("/password")
def change_password(
    request: Request, form: Posted, caller: Viewer, database: TheDatabase
) -> Response:
    name = caller.name.removeprefix(ACCOUNT_PREFIX)
    with form.catching():
        password = repeated_password(form)
        change = AccountChange.model_validate({"password": password})
        try:
            # As a sign-in, so that guesses at an unattended screen are throttled too.
            enter(request, database, Credentials(name=name, password=form.text("current")), "/")
        except WrongCredentials:
            raise BadInput.at("current", "is not your password") from None
        change_account(database, name, change, caller.name)
        notice = "Your password is changed, and your other sessions have ended."
        renewed = Credentials(name=name, password=password)
        return enter(request, database, renewed, "/password", notice)
    return render(request, "password.html", form=form, company=None)


@router.post("/sign-out")
def sign_out(request: Request, caller: Viewer, database: TheDatabase) -> Response:
    with database.write() as connection:
        end_session(connection, request.cookies[SESSION_COOKIE])
        record_change(connection, caller.name, "account.signed-out", caller.name, {})
    response = redirect(request, "/sign-in", "You are signed out.")
    response.delete_cookie(SESSION_COOKIE)
    return response
