"""Sending the spool's entries to the server, each exactly once."""

import logging
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from queue import SimpleQueue

from app.client import Client, ServerRefused, ServerUnreachable
from app.station.clock import PlantClock
from app.station.readings import time_fields
from app.station.spool import Draft, Entry, Json, Kind, Spool, State

# Any other status speaks of the token, the address or the server, and not of this entry.
_REFUSALS = (400, 409, 413, 422)
_CRASHES_BEFORE_REFUSAL = 5
_PATHS = {
    Kind.INSPECTION: "/inspections",
    Kind.CALIBRATION: "/calibration/records",
    Kind.LATE_VERDICT: "/stations/provisional-verdicts",
    Kind.GAUGE_READING: "/gauge-readings",
}
_TIME_FIELDS = {Kind.CALIBRATION: "performed_at", Kind.GAUGE_READING: "measured_at"}
_GIST = (
    *("id", "verdict", "marginal", "reasons", "average", "maximum", "master_version"),
    *("simulated", "difference", "fault", "unusable", "recorded_at"),
)
log = logging.getLogger(__name__)

# The server's answer, its refusal, or None when neither is about to come.
Reply = Json | ServerRefused | None


class Delivery:
    def __init__(self, spool: Spool, clock: PlantClock, client: Client) -> None:
        self._spool, self._clock, self._client = spool, clock, client
        self._turn = threading.Lock()
        self._awaited: dict[str, SimpleQueue[Reply]] = {}
        self._crashes: Counter[str] = Counter()

    @contextmanager
    def awaiting(self, key: str) -> Iterator[SimpleQueue[Reply]]:
        """Whoever leaves this block with no reply in the queue gives a provisional verdict."""
        replies: SimpleQueue[Reply] = SimpleQueue()
        with self._turn:
            self._awaited[key] = replies
        try:
            yield replies
        finally:
            with self._turn:
                self._awaited.pop(key, None)

    def release_all(self) -> None:
        for key in list(self._awaited):
            self._reply(key, None)

    def send(self, entry: Entry) -> None:
        """Settle the entry, or raise if the server cannot decide on it now."""
        body = self._spool.body(entry.key)
        seal = self._seal(entry, body) if entry.seal is None else entry.seal
        headers = {"Idempotency-Key": entry.key}
        try:
            answer = self._client.request("POST", _PATHS[entry.kind], body | seal, headers=headers)
        except (ServerRefused, ServerUnreachable) as error:
            if not self._is_about(entry, error.http_status):
                raise
            log.warning("The server refused %s, which is kept: %s", entry.key, error)
            self._spool.settle(entry.key, State.REFUSED, {"reason": str(error)}, self._clock.now())
            if isinstance(error, ServerRefused):
                self._reply(entry.key, error)
            return
        if entry.kind is not Kind.LATE_VERDICT and "id" not in answer:
            raise ServerUnreachable(f"{self._client.server_url} does not answer as paintqc does.")
        if not self._reply(entry.key, answer) and "provisional_verdict" not in seal:
            self._report_late_verdict(entry, answer)
        gist = {name: answer[name] for name in _GIST if name in answer}
        self._spool.settle(entry.key, State.STORED, gist, self._clock.now())

    def _seal(self, entry: Entry, body: Json) -> Json:
        seal: Json = {}
        if entry.kind is Kind.INSPECTION:
            seal = time_fields(entry, body)
        elif (field := _TIME_FIELDS.get(entry.kind)) and field not in body:
            seal = {field: entry.taken_at.isoformat()}
        if "provisional_verdict" in entry.summary and entry.key not in self._awaited:
            seal["provisional_verdict"] = entry.summary["provisional_verdict"]
        self._spool.seal(entry.key, seal)
        return seal

    def _is_about(self, entry: Entry, status: int | None) -> bool:
        if status == 500:
            # An entry that crashes the server each time must not hold up the rest for good.
            self._crashes[entry.key] += 1
            return self._crashes[entry.key] >= _CRASHES_BEFORE_REFUSAL
        return status in _REFUSALS or (entry.kind is Kind.LATE_VERDICT and status in (403, 404))

    def _reply(self, key: str, reply: Reply) -> bool:
        with self._turn:
            if (replies := self._awaited.pop(key, None)) is not None:
                replies.put(reply)
        return replies is not None

    def _report_late_verdict(self, entry: Entry, stored: Json) -> None:
        """The request was sealed before the station gave up waiting, so this goes separately."""
        told = entry.summary.get("provisional_verdict")
        if told and any(stored[name] != value for name, value in told.items()):
            body = {"inspection": stored["id"], **told}
            self._clock.spool_now([Draft(f"{entry.key}-verdict", Kind.LATE_VERDICT, body, body)])
