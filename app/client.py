"""A client of the server's API, for the command line, the station and the demo."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import httpx
from pydantic import BaseModel

from app.core.errors import BadInput, PaintQCError
from app.inspections.schemas import InspectionWithReading, NewInspection


class ServerUnreachable(PaintQCError):
    """No final answer came. The request may or may not have been stored: send it again."""

    def __init__(self, detail: str, http_status: int | None = None) -> None:
        super().__init__(detail)
        self.http_status = http_status


class ServerRefused(PaintQCError):
    """The server understood the request and stored nothing."""

    def __init__(self, detail: str, http_status: int) -> None:
        super().__init__(detail)
        self.http_status = http_status


class Client(AbstractContextManager["Client"]):
    def __init__(self, server_url: str, token: str, timeout_s: float = 15) -> None:
        if not server_url.startswith(("http://", "https://")):
            raise BadInput(f"The server's URL must start with http:// or https://: {server_url}")
        if not (token and token.isascii() and token.isprintable()):
            raise BadInput("A token is needed: set PAINTQC_TOKEN or pass --token.")
        self.server_url = server_url.rstrip("/")
        try:
            self._http = httpx.Client(
                base_url=f"{self.server_url}/api/v1",
                headers={"Authorization": f"Bearer {token.strip()}"},
                timeout=timeout_s,
            )
        except httpx.InvalidURL as error:
            raise BadInput(f"The server's URL is not valid: {error}") from None

    def __exit__(self, *_error: object) -> None:
        self._http.close()

    def request(
        self,
        method: str,
        path: str,
        body: BaseModel | Mapping[str, Any] | None = None,
        *,
        query: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Any:
        if isinstance(body, BaseModel):
            body = body.model_dump(mode="json", exclude_defaults=True)
        return self._answer(self._send(method, path, json=body, params=query, headers=headers))

    def fetch_if_changed(self, path: str, etag: str | None) -> tuple[Any, str | None] | None:
        """The document and its ETag, or None if it is still the one with `etag`."""
        response = self._send("GET", path, headers={"If-None-Match": etag} if etag else None)
        if etag and response.status_code == httpx.codes.NOT_MODIFIED:
            return None
        return self._answer(response), response.headers.get("ETag")

    def record(self, new: NewInspection, idempotency_key: str) -> InspectionWithReading:
        answer = self.request(
            "POST", "/inspections", new, headers={"Idempotency-Key": idempotency_key}
        )
        # A newer server may add fields.
        return InspectionWithReading.model_validate(answer, extra="ignore")

    def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            return self._http.request(method, path, **options)
        except httpx.HTTPError as error:
            raise ServerUnreachable(f"No answer from {self.server_url}: {error}") from error

    def _answer(self, response: httpx.Response) -> Any:
        try:
            answer = response.json()
            detail = "" if response.is_success else answer["detail"]
        except (ValueError, TypeError, KeyError):
            raise ServerUnreachable(
                f"{self.server_url} answered {response.status_code}, but not as paintqc does."
            ) from None
        if response.is_success:
            return answer
        if response.is_server_error or response.status_code in (408, 429):
            raise ServerUnreachable(detail, response.status_code)
        raise ServerRefused(detail, response.status_code)
