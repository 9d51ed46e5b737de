"""Argon2id. Hashing is slow on purpose, so it never runs inside a write transaction."""

import secrets
import threading
import unicodedata
from functools import cache
from typing import Annotated

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from pydantic import AfterValidator, Field, SecretStr

SHORTEST_PASSWORD = 12
_LONGEST_PASSWORD = 256
_FEWEST_DISTINCT_CHARACTERS = 5

_hasher = PasswordHasher()
# Each hash takes 64 MiB; a burst of sign-ins must not starve the inspections.
_hashing = threading.BoundedSemaphore(2)


def _hard_to_guess(password: SecretStr) -> SecretStr:
    text = password.get_secret_value()
    if not SHORTEST_PASSWORD <= len(text) <= _LONGEST_PASSWORD:
        raise ValueError(f"must have {SHORTEST_PASSWORD} to {_LONGEST_PASSWORD} characters")
    if len(set(text)) < _FEWEST_DISTINCT_CHARACTERS:
        raise ValueError("is too repetitive; a few unrelated words make a good one")
    return password


Password = Annotated[
    SecretStr,
    AfterValidator(_hard_to_guess),
    Field(json_schema_extra={"minLength": SHORTEST_PASSWORD, "maxLength": _LONGEST_PASSWORD}),
]


def _encoded(password: str) -> bytes:
    # Keyboards differ in how they compose "ü".
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


def hash_password(password: str) -> str:
    with _hashing:
        return _hasher.hash(_encoded(password))


@cache
def _decoy_hash() -> str:
    return hash_password(secrets.token_urlsafe())


def password_matches(password_hash: str | None, password: str) -> bool:
    """Takes as long without a hash, so that timing does not tell which names exist."""
    checked = password_hash or _decoy_hash()
    try:
        with _hashing:
            return _hasher.verify(checked, _encoded(password))
    except VerificationError:
        return False
