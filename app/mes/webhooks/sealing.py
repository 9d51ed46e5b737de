"""Encrypting a webhook's secrets with a key that is in the environment, and never stored."""

import base64
import hmac
from collections.abc import Mapping, Sequence
from typing import Any

from cryptography.fernet import Fernet, InvalidToken, MultiFernet
from pydantic import SecretStr

from app.core.errors import BadInput
from app.core.settings import EnvironmentSettings

# No plain value can start so: a URL or header of ours holds no tab.
_MARK = "fernet\t"
_SHORTEST_KEY = 32
_REMEDIES = {
    "secret": "rotate the secret",
    "old_secret": "rotate the secret",
    "authorization": "enter the Authorization header again",
    "url": "enter the URL again",
}


class KeySettings(EnvironmentSettings):
    secret_key: SecretStr | None = None


class Sealed(Exception):
    """No key at hand opens it."""


def _secret_part(column: str, value: object) -> tuple[str, str]:
    """What stays readable, and what is secret. Of a URL that is the query, which may hold a key."""
    if column not in _REMEDIES or not isinstance(value, str):
        return "", ""
    if column != "url":
        return "", value
    address, mark, query = value.partition("?")
    return address + mark, query


def _parts_of(row: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    parts = ((column, *_secret_part(column, value)) for column, value in row.items())
    return [part for part in parts if part[2]]


def is_plain(row: Mapping[str, Any]) -> bool:
    return any(not secret.startswith(_MARK) for _, _, secret in _parts_of(row))


class Keys:
    """The first seals, and any opens. Without one, secrets are stored as they are."""

    def __init__(self, keys: Sequence[str]) -> None:
        derived = (hmac.digest(key.encode(), b"paintqc webhooks", "sha256") for key in keys)
        ciphers = [Fernet(base64.urlsafe_b64encode(key)) for key in derived]
        self._cipher = MultiFernet(ciphers) if ciphers else None

    @classmethod
    def configured(cls) -> "Keys":
        given = KeySettings().secret_key
        keys = [key.strip() for key in given.get_secret_value().split(",")] if given else []
        if any(len(key) < _SHORTEST_KEY for key in keys):
            raise BadInput(
                f"PAINTQC_SECRET_KEY needs at least {_SHORTEST_KEY} random characters, and no "
                "comma but between keys. `paintqc secrets new-key` makes one."
            )
        return cls(keys)

    def __bool__(self) -> bool:
        return self._cipher is not None

    def seal_row(self, row: Mapping[str, Any]) -> dict[str, Any]:
        """What is sealed already stays as it is."""
        return dict(row) | {
            column: readable + _MARK + self._cipher.encrypt(secret.encode()).decode()
            for column, readable, secret in _parts_of(row)
            if self._cipher and not secret.startswith(_MARK)
        }

    def open_row(self, row: Mapping[str, Any]) -> dict[str, Any]:
        parts = _parts_of(row)
        if lost := {_REMEDIES[column] for column, _, secret in parts if not self.opens(secret)}:
            raise Sealed(
                "PAINTQC_SECRET_KEY is not the key that encrypted this webhook's secrets. "
                f"Set that key; if it is lost, {' and '.join(sorted(lost))}."
            )
        return dict(row) | {column: kept + self._open(secret) for column, kept, secret in parts}

    def opens(self, secret: str) -> bool:
        try:
            self._open(secret)
        except InvalidToken:
            return False
        return True

    def _open(self, secret: str) -> str:
        if not secret.startswith(_MARK):
            return secret
        if self._cipher is None:
            raise InvalidToken
        return self._cipher.decrypt(secret.removeprefix(_MARK)).decode()
