"""A station that nobody can reach must stop, so that whatever started it can start it again."""

from contextlib import closing
from http.client import HTTPConnection, HTTPException
from urllib.parse import urlsplit

from app.core.errors import Unavailable

_OWN_ADDRESS = {"0.0.0.0": "127.0.0.1", "::": "::1"}
_SILENCES_BEFORE_GIVING_UP = 6


class ListenerWatch:
    def __init__(self, url: str, timeout_s: float = 10) -> None:
        self._url, self._timeout_s = url, timeout_s
        self._silences = 0

    def check(self) -> None:
        """Raises Unavailable once it has failed several times in a row: a PC may just be busy."""
        address = urlsplit(self._url)
        host = _OWN_ADDRESS.get(address.hostname or "", address.hostname or "")
        try:
            with closing(HTTPConnection(host, address.port, self._timeout_s)) as connection:
                # Any answer will do, and this one needs neither a thread nor the spool.
                connection.request("OPTIONS", "/health")
                connection.getresponse().read()
        except (OSError, HTTPException) as error:
            self._silences += 1
            if self._silences >= _SILENCES_BEFORE_GIVING_UP:
                raise Unavailable(
                    f"The station no longer answers at {self._url} ({error}), so it stops. "
                    "Its readings are safe in the spool: start it again."
                ) from error
        else:
            self._silences = 0
