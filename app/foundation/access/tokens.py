"""Bearer tokens. Only a hash is stored; 256 random bits need no slow one."""

import hashlib
import secrets
import unicodedata
from collections.abc import Sequence
from datetime import datetime

from pydantic import ConfigDict, Field, field_validator
from sqlalchemy import Connection, bindparam, select

from app.core.errors import NotFound
from app.core.paging import IdPaging, Page, page_of
from app.core.schema import Model, Name, utc_now
from app.foundation.access.audit import record_change
from app.foundation.access.roles import ACCOUNT_PREFIX, Caller, Role
from app.foundation.access.tables import tokens


class NewToken(Model):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"name": "line-1", "role": "station"}]}
    )

    name: Name = Field(description="Give a replacement token the name of the one it replaces.")
    role: Role

    @field_validator("name")
    @classmethod
    def _unlike_an_account(cls, name: str) -> str:
        if unicodedata.normalize("NFKC", name).casefold().startswith(ACCOUNT_PREFIX):
            raise ValueError(f"must not begin with {ACCOUNT_PREFIX!r}, which marks an account")
        return name


class Token(Model):
    id: int
    name: str
    role: Role
    created_at: datetime
    created_by: str
    revoked_at: datetime | None = None


class IssuedToken(Token):
    token: str = Field(description="The secret. It is shown only this once.")


_PUBLIC = select(*(tokens.c[name] for name in Token.model_fields))
_LIVE_BY_HASH = select(tokens.c.secret_hash, tokens.c.name, tokens.c.role).where(
    tokens.c.secret_hash.in_(bindparam("hashes")), tokens.c.revoked_at.is_(None)
)


def hash_secret(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def issue_token(connection: Connection, new: NewToken, actor: str) -> IssuedToken:
    secret = "pqc_" + secrets.token_urlsafe(32)
    values = {"name": new.name, "role": new.role, "created_at": utc_now(), "created_by": actor}
    token_id = connection.execute(
        tokens.insert().returning(tokens.c.id), {**values, "secret_hash": hash_secret(secret)}
    ).scalar_one()
    record_change(connection, actor, "token.created", new.name, {"id": token_id, "role": new.role})
    return IssuedToken.model_validate({**values, "id": token_id, "token": secret})


def issue_first_admin_token(connection: Connection) -> IssuedToken | None:
    """Issue an admin token, unless there has ever been one."""
    if connection.execute(_PUBLIC.where(tokens.c.role == Role.ADMIN).limit(1)).first():
        return None
    return issue_token(connection, NewToken(name="admin", role=Role.ADMIN), "first start")


def revoke_token(connection: Connection, token_id: int, actor: str) -> Token:
    row = connection.execute(_PUBLIC.where(tokens.c.id == token_id)).mappings().first()
    if row is None:
        raise NotFound(f"There is no token with id {token_id}.")
    token = Token(**row)
    if token.revoked_at:
        return token
    revocation = {"revoked_at": utc_now()}
    connection.execute(tokens.update().where(tokens.c.id == token_id), revocation)
    record_change(connection, actor, "token.revoked", token.name, {"id": token_id})
    return token.model_copy(update=revocation)


def list_tokens(connection: Connection, paging: IdPaging) -> Page[Token]:
    statement = _PUBLIC.where(tokens.c.id > (paging.after or 0)).order_by(tokens.c.id)
    rows = connection.execute(statement.limit(paging.limit + 1)).mappings()
    return page_of([Token(**row) for row in rows], paging.limit, lambda token: token.id)


def find_callers(connection: Connection, given_secrets: Sequence[str]) -> list[Caller | None]:
    hashes = [hash_secret(secret) for secret in given_secrets]
    rows = connection.execute(_LIVE_BY_HASH, {"hashes": list(set(hashes))})
    callers = {secret_hash: Caller(name, Role(role)) for secret_hash, name, role in rows}
    return [callers.get(secret_hash) for secret_hash in hashes]
