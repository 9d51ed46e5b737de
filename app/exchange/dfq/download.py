from collections.abc import Iterator
from contextlib import contextmanager

import httpx

from app.client import Client, ServerUnreachable
from app.exchange.dfq.query import DfqQuery


class DfqClient(Client):
    @contextmanager
    def download(self, query: DfqQuery) -> Iterator[tuple[int, Iterator[bytes]]]:
        """The number of inspections, and the file in pieces."""
        parameters = query.model_dump(mode="json", exclude_none=True)
        try:
            with self._http.stream("GET", "/exports/dfq", params=parameters) as answer:
                if answer.is_success and "Inspection-Count" in answer.headers:
                    yield int(answer.headers["Inspection-Count"]), answer.iter_bytes()
                    return
                answer.read()
        except httpx.HTTPError as error:
            raise ServerUnreachable(f"No whole answer from {self.server_url}: {error}") from error
        self._answer(answer)  # Raises the server's refusal, if it is one.
        raise ServerUnreachable(f"{self.server_url} answered, but not as paintqc does.")
