"""A client of the server's API, for integrators, the command line, the station and the demo."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from datetime import datetime
from typing import Any, TypeVar
from urllib.parse import quote
from uuid import uuid4

import httpx
from pydantic import BaseModel, ValidationError

from app.core.errors import BadInput, PaintQCError
from app.core.proxies import proxy_for, without_password
from app.core.tls import tolerant
from app.rules.schemas.bodies import Body, BodySummary, Release
from app.rules.schemas.events import CloudEvent
from app.rules.schemas.inspections import Inspection, InspectionWithReading, NewInspection
from app.rules.schemas.masters import Master, NewMaster
from app.rules.schemas.orders import NewOrder, Order
from app.rules.schemas.plans import NewPlan, Plan
from formulas.phrases import Phrase

Document = TypeVar("Document", bound=BaseModel)
Filter = str | int | bool | datetime | None

RETRY_PAUSES_S = (0.5, 1.5)
_LONGEST_POLL_S = 30


class ServerUnreachable(PaintQCError):
    """No final answer came. The request may or may not have been stored: send it again."""

    # Set by `Client.record_reading`: the key under which to send it again.
    idempotency_key: str | None = None

    def __init__(self, detail: str, http_status: int | None = None) -> None:
        super().__init__(detail)
        self.http_status = http_status


class ServerRefused(PaintQCError):
    """The server understood the request and stored nothing."""

    def __init__(self, detail: str, http_status: int) -> None:
        super().__init__(detail)
        self.http_status = http_status


def transport_to(url: str) -> httpx.HTTPTransport:
    """With this PC's proxy and authorities."""
    return httpx.HTTPTransport(tolerant(httpx.create_ssl_context()), proxy=proxy_for(url))


class Client(AbstractContextManager["Client"]):
    """Each document may be given as its class or as a plain mapping.

    Calls raise BadInput before sending, ServerRefused or ServerUnreachable.
    """

    def __init__(self, server_url: str, token: str, timeout_s: float = 15) -> None:
        if not server_url.startswith(("http://", "https://")):
            raise BadInput(f"The server's URL must start with http:// or https://: {server_url}")
        if not (token and token.isascii() and token.isprintable()):
            raise BadInput("A token is needed: set PAINTQC_TOKEN or pass --token.")
        self.server_url = server_url.rstrip("/")
        try:
            proxy = proxy_for(server_url)
            self._proxy = proxy and without_password(proxy)
            self._http = httpx.Client(
                transport=transport_to(server_url),
                base_url=f"{self.server_url}/api/v1",
                headers={"Authorization": f"Bearer {token.strip()}"},
                timeout=timeout_s,
            )
        except (httpx.InvalidURL, ValueError, ImportError) as error:
            raise BadInput(f"The server's URL, or this PC's proxy, is not valid: {error}") from None

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def add_master(self, master: NewMaster | Mapping[str, Any]) -> Master:
        return _answered(Master, self.request("POST", "/masters", _given(NewMaster, master)))

    def add_plan(self, plan: NewPlan | Mapping[str, Any]) -> Plan:
        return _answered(Plan, self.request("POST", "/plans", _given(NewPlan, plan)))

    def announce_order(self, order: NewOrder | Mapping[str, Any]) -> Order:
        return _answered(Order, self.request("POST", "/orders", _given(NewOrder, order)))

    def record_reading(
        self,
        inspection: NewInspection | Mapping[str, Any],
        *,
        idempotency_key: str | None = None,
        retry_pauses_s: Sequence[float] = RETRY_PAUSES_S,
    ) -> InspectionWithReading:
        """Have a reading judged and stored once, however often it must be sent."""
        new, key = _given(NewInspection, inspection), idempotency_key or str(uuid4())
        pauses_s = list(retry_pauses_s)
        while True:
            try:
                return self.record(new, key)
            except ServerUnreachable as error:
                if not pauses_s:
                    error.idempotency_key = key
                    raise
            time.sleep(pauses_s.pop(0))

    def release(self, part: str) -> Release:
        """May this body leave?"""
        return _answered(Release, self._about_body(part, "/release"))

    def body(self, part: str) -> Body:
        return _answered(Body, self._about_body(part))

    def masters(self, **filters: Filter) -> Iterator[Master]:
        return self._listed(Master, "/masters", filters)

    def orders(self, **filters: Filter) -> Iterator[Order]:
        return self._listed(Order, "/orders", filters)

    def inspections(self, **filters: Filter) -> Iterator[Inspection]:
        return self._listed(Inspection, "/inspections", filters)

    def bodies(self, **filters: Filter) -> Iterator[BodySummary]:
        return self._listed(BodySummary, "/bodies", filters)

    def events(
        self, after: int = 0, *, types: Sequence[str] = (), follow: bool = False
    ) -> Iterator[CloudEvent]:
        """The events past a position, in commit order. With `follow` it waits for more."""
        wait_s = min((self._http.timeout.read or 0) / 2, _LONGEST_POLL_S) if follow else 0
        while True:
            query = {"after": after, "type": list(types), "wait": wait_s}
            for event in self._listed(CloudEvent, "/events", query):
                after = event.position
                yield event
            if not follow:
                return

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
        """One attempt. `record_reading` also retries."""
        key = {"Idempotency-Key": idempotency_key}
        return _answered(
            InspectionWithReading, self.request("POST", "/inspections", new, headers=key)
        )

    def _about_body(self, part: str, ending: str = "") -> Any:
        # A bare "." or ".." would be taken for a step in the path.
        segment = quote(part, safe="").replace(".", "%2E")
        answer = self.request("GET", f"/bodies/{segment}{ending}")
        if answer["part"] != part.strip():
            raise self._unreachable(
                f"{self.server_url} answered for '{answer['part']}', not for '{part}'. "
                "A proxy may be rewriting the path."
            )
        return answer

    def _listed(
        self, schema: type[Document], path: str, filters: Mapping[str, Any]
    ) -> Iterator[Document]:
        query = {
            name: value.isoformat() if isinstance(value, datetime) else value
            for name, value in filters.items()
            if value is not None
        }
        while True:
            page = self.request("GET", path, query=query)
            yield from (_answered(schema, item) for item in page["items"])
            if page["next"] is None:
                return
            query["after"] = page["next"]

    def _send(self, method: str, path: str, **options: Any) -> httpx.Response:
        try:
            return self._http.request(method, path, **options)
        except httpx.HTTPError as error:
            raise self._unreachable(
                Phrase(
                    "No answer from {server}: {why}",
                    server=self.server_url,
                    why=str(error).rstrip("."),
                )
            ) from error

    def _unreachable(self, detail: str) -> ServerUnreachable:
        if self._proxy:
            detail = Phrase(
                "{what} (through this PC's proxy, {proxy}). To go directly, add the server to the "
                "proxy's exceptions, or to NO_PROXY.",
                what=detail,
                proxy=self._proxy,
            )
        return ServerUnreachable(detail)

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


def _given(schema: type[Document], document: Document | Mapping[str, Any]) -> Document:
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        raise BadInput.from_validation(error.errors()) from None


def _answered(schema: type[Document], answer: Any) -> Document:
    # A newer server may add fields.
    return schema.model_validate(answer, extra="ignore")
