"""From a verified ID token's claims to a role, an account and a session."""

import unicodedata
from collections.abc import Mapping
from itertools import count
from typing import Any

from sqlalchemy import Connection, Row, select

from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.foundation.access.roles import ACCOUNT_PREFIX, Role
from app.foundation.access.sessions import end_sessions_of
from app.foundation.access.sign_in import Session, admit
from app.foundation.access.tables import accounts
from app.foundation.company.attempt import SignInRefused
from app.foundation.company.settings import CompanySettings
from app.foundation.database.database import Database

_ACTOR = "company sign-in"
_LOGIN_CLAIMS = ("preferred_username", "upn", "email", "unique_name")
_LONGEST_NAME = 105
# How a provider, known by a part of its issuer's address, is made to put roles in the ID token.
_SENDING_ROLES = {
    "/realms/": "Keycloak needs a role mapper with that claim name and 'Add to ID token' on",
    "/adfs": "AD FS needs PAINTQC_OIDC_RESPONSE_MODE=form_post and the scope allatclaims",
    "": "the provider must put it in the ID token, under the name in PAINTQC_OIDC_ROLE_CLAIM",
}

Claims = Mapping[str, Any]


def _role_claim(claims: Claims, settings: CompanySettings) -> Any:
    name = settings.oidc_role_claim
    found = claims.get(name)
    if found is None:
        # Keycloak nests them, as realm_access.roles.
        found = claims
        for step in name.split("."):
            found = found.get(step) if isinstance(found, Mapping) else None
    return found


def role_in(claims: Claims, settings: CompanySettings) -> Role | None:
    found = _role_claim(claims, settings)
    # AD FS sends a single value as a string.
    values = found if isinstance(found, list) else [found]
    return next((role for role, value in settings.grants() if value in values), None)


def name_in(claims: Claims) -> str:
    """Such as "kim lee (kim@plant.example)", within the rules for any account's name."""
    person = _plain(claims.get("name"))
    login = next(filter(None, (_plain(claims.get(claim)) for claim in _LOGIN_CLAIMS)), "")
    name = f"{person} ({login})" if person and login and person != login else person or login
    return (name or f"person {_plain(claims['sub'])}")[:_LONGEST_NAME].strip()


def _plain(claim: object) -> str:
    text = unicodedata.normalize("NFKC", claim).casefold() if isinstance(claim, str) else ""
    kept = "".join(c if c.isprintable() and c not in "/\\" else " " for c in text)
    return " ".join(kept.split()) if kept.strip(". ") else ""


def sign_in_person(
    database: Database, claims: Claims, address: str, settings: CompanySettings
) -> Session:
    """An account is found by issuer and subject alone. Names change, and are used again."""
    role = role_in(claims, settings)
    identity = {"issuer": settings.oidc_issuer, "subject": str(claims["sub"])}
    with database.write() as connection:
        account = connection.execute(select(accounts).filter_by(**identity)).first()
        if role and not (account and account.disabled):
            account = account or _create(connection, identity, name_in(claims), role)
            _follow_role(connection, account, role)
            return admit(connection, account.id, account.name, address, settings.lifetime)
        if account:
            end_sessions_of(connection, account.id)
        reason = "Your account is disabled in paintqc." if role else _why_no_role(claims, settings)
        who = ACCOUNT_PREFIX + account.name if account else name_in(claims)
        detail = {"address": address, "reason": reason}
        record_change(connection, _ACTOR, "account.sign-in-refused", who, detail)
    raise SignInRefused(reason)


def _why_no_role(claims: Claims, settings: CompanySettings) -> str:
    name, elsewhere = settings.oidc_role_claim, claims.get("_claim_names")
    left_out = isinstance(elsewhere, Mapping) and name in elsewhere
    if left_out or (name == "groups" and claims.get("hasgroups")):
        return (
            "You are in too many groups for the provider to list them, so your role is unknown. "
            "Ask your IT department to use app roles for paintqc."
        )
    if _role_claim(claims, settings) is None:
        remedies = (text for mark, text in _SENDING_ROLES.items() if mark in settings.oidc_issuer)
        return (
            f"You have no role in paintqc: the provider's ID token has no claim '{name}'. "
            f"Ask your IT department to assign you a role. If you have one, {next(remedies)}."
        )
    return (
        f"You have no role in paintqc: your claim '{name}' holds none. "
        "Ask your IT department to assign you one."
    )


def _create(connection: Connection, identity: Claims, wanted: str, role: Role) -> Row[Any]:
    names = (wanted if number == 1 else f"{wanted} {number}" for number in count(1))
    name = next(
        name for name in names if not connection.scalar(select(accounts.c.id).filter_by(name=name))
    )
    row = {"name": name, "role": role, "password_hash": "", "disabled": False, **identity}
    creating = accounts.insert().values(**row, created_at=utc_now(), created_by=_ACTOR)
    detail = {"role": role, **identity}
    record_change(connection, _ACTOR, "account.created", ACCOUNT_PREFIX + name, detail)
    return connection.execute(creating.returning(accounts)).one()


def _follow_role(connection: Connection, account: Row[Any], role: Role) -> None:
    if account.role != role:
        connection.execute(accounts.update().filter_by(id=account.id).values(role=role))
        end_sessions_of(connection, account.id)
        subject = ACCOUNT_PREFIX + account.name
        record_change(connection, _ACTOR, "account.changed", subject, {"role": role})
