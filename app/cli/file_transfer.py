"""Sending a file to the server, and fetching one from it."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

import httpx

from app.cli.output import errors
from app.client import Client, ServerUnreachable
from app.core.progress import PROGRESS_MEDIA_TYPE, OnProgress, Progress, unheard

_TIMEOUT_S = 120


class FileClient(Client):
    def __init__(self, server_url: str, token: str) -> None:
        super().__init__(server_url, token, _TIMEOUT_S)

    def __enter__(self) -> Self:
        return self

    def upload(
        self, path: str, query: Mapping[str, Any], content: bytes, on_progress: OnProgress = unheard
    ) -> Any:
        """The answer's content. Raises as any request does."""
        accept = {"Accept": f"{PROGRESS_MEDIA_TYPE}, application/json"}
        cause = "the answer ended early"
        try:
            with self._http.stream(
                "POST", path, params=_given(query), content=content, headers=accept
            ) as response:
                if PROGRESS_MEDIA_TYPE not in response.headers.get("content-type", ""):
                    response.read()
                    return self._answer(response)
                for line in map(json.loads, _lines(response)):
                    if "status" in line:
                        return self._answer(httpx.Response(line["status"], json=line["body"]))
                    on_progress(Progress(line["stage"], line["done"], line["total"]))
        except httpx.HTTPError as error:
            cause = str(error).rstrip(".")
        raise self._unreachable(
            f"No answer from {self.server_url}: {cause}. Send it again: nothing is stored twice."
        )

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


@contextmanager
def showing_progress() -> Iterator[OnProgress]:
    """A bar on a terminal, which goes when the work ends. A log gets a line for each tenth."""
    from rich.progress import Progress as Bars

    said: set[tuple[str, int]] = set()
    with Bars(console=errors, transient=True, disable=not errors.is_terminal) as bars:
        bar = bars.add_task("", visible=False, total=None)

        def show(progress: Progress) -> None:
            stage, done, total = progress
            words = stage.capitalize() + f" {done:,} of {total:,}" * bool(total)
            bars.update(bar, description=words, completed=done, total=total or None, visible=True)
            if bars.disable and (tenth := (stage, 10 * done // (total or 1))) not in said:
                said.add(tenth)
                errors.print(words)

        yield show


def _lines(response: httpx.Response) -> Iterator[bytearray]:
    """httpx's own would also split at a line separator within a name."""
    waiting = bytearray()
    for chunk in response.iter_bytes():
        waiting += chunk
        if b"\n" in chunk:
            *whole, waiting = waiting.split(b"\n")
            yield from whole


def _given(query: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in query.items() if value is not None}
