"""Sending a file to the server, and fetching one from it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import httpx

from app.client import Client, ServerRefused, ServerUnreachable

_TIMEOUT_S = 120


class FileClient(Client):
    def __init__(self, server_url: str, token: str) -> None:
        super().__init__(server_url, token, _TIMEOUT_S)

    @contextmanager
    def transfer(
        self, method: str, path: str, query: Mapping[str, Any], content: bytes | None = None
    ) -> Iterator[httpx.Response]:
        """The successful answer, whose body is still to be read."""
        given = {name: value for name, value in query.items() if value is not None}
        try:
            with self._http.stream(method, path, params=given, content=content) as response:
                if not response.is_success:
                    response.read()
                    raise ServerRefused(_detail(response), response.status_code)
                yield response
        except httpx.HTTPError as error:
            raise ServerUnreachable(f"No whole answer from {self.server_url}: {error}") from error


def _detail(response: httpx.Response) -> str:
    if response.headers.get("content-type") == "application/problem+json":
        return str(response.json()["detail"])
    return f"{response.url.host} answered {response.status_code}, but not as paintqc does."
