from collections.abc import Iterator
from contextlib import contextmanager

import httpx

from app.client import Client, ServerUnreachable
from app.dfq.query import DfqQuery

_PATH = "/exports/dfq"


class DfqClient(Client):
    @contextmanager
    def download(self, query: DfqQuery) -> Iterator[tuple[int, Iterator[bytes]]]:
        """The number of inspections, and the file in pieces."""
        parameters = query.model_dump(mode="json", exclude_none=True)
        try:
            with self._http.stream("GET", _PATH, params=parameters) as answer:
                if answer.is_success and "Inspection-Count" in answer.headers:
                    yield int(answer.headers["Inspection-Count"]), answer.iter_bytes()
                    return
        except httpx.HTTPError as error:
            raise ServerUnreachable(f"No whole answer from {self.server_url}: {error}") from error
        # Asked again in the usual way, which words the refusal.
        self.request("GET", _PATH, query=parameters)
        raise ServerUnreachable(f"{self.server_url} answered, but not as paintqc does.")
