"""Sending a file to the server, and fetching one from it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

import httpx

from app.client import Client, ServerUnreachable

_TIMEOUT_S = 120


class FileClient(Client):
    def __init__(self, server_url: str, token: str) -> None:
        super().__init__(server_url, token, _TIMEOUT_S)

    def __enter__(self) -> Self:
        return self

    def upload(self, path: str, query: Mapping[str, Any], content: bytes) -> Any:
        return self._answer(self._send("POST", path, params=_given(query), content=content))

    @contextmanager
    def download(self, path: str, query: Mapping[str, Any]) -> Iterator[httpx.Response]:
        """The successful answer, whose body is still to be read."""
        try:
            with self._http.stream("GET", path, params=_given(query)) as response:
                if not response.is_success:
                    response.read()
                    self._answer(response)
                yield response
        except httpx.HTTPError as error:
            raise ServerUnreachable(f"No whole answer from {self.server_url}: {error}") from error


def _given(query: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in query.items() if value is not None}
