"""All of a station's talk with the server: heartbeats, cached documents and uploads."""

import logging
import math
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from queue import Empty
from typing import Any, TypeVar

from pydantic import BaseModel

from app.client import Client
from app.core.errors import PaintQCError
from app.rules.calibration import CalibrationBook
from app.rules.schemas.catalogue import OrderLookup
from app.rules.schemas.orders import Order
from app.rules.schemas.stations import MAX_UNSENT, Heartbeat, HeartbeatAnswer, StationReport
from app.station.cache import Cached
from app.station.catalogue_cache import CatalogueCache
from app.station.clock import PlantClock, elapsed_s
from app.station.delivery import Delivery, Reply
from app.station.errors import words_of
from app.station.readings import unsent_reading
from app.station.restores import KnownDatabase
from app.station.settings import StationSettings
from app.station.spool import Draft, Spool, State
from app.station.stranded import Stranded
from formulas.phrases import Phrase

_HEARTBEAT_EVERY_S = 10
_POLL_EVERY_S = 2
# Between pages of orders. Uploads go on meanwhile, and the server is left to the line.
_NEXT_PAGE_S = 0.25
_PRUNE_EVERY_S = 3600
_PAUSE_S = 1
# A server that takes longer than this to fail is not asked again while an operator waits.
_QUICK_FAILURE_S = 1
# Entries go up in order; behind more than this, waiting for the server would hold up the line.
_SHORT_BACKLOG = 20
Answer = TypeVar("Answer")
Document = TypeVar("Document", bound=BaseModel)
log = logging.getLogger(__name__)


class Uplink:
    def __init__(
        self,
        settings: StationSettings,
        spool: Spool,
        clock: PlantClock,
        patient: Client,
        impatient: Client,
    ) -> None:
        self._settings, self._spool, self._clock = settings, spool, clock
        self._patient, self._impatient = patient, impatient
        self._delivery = Delivery(spool, clock, patient)
        self._database = KnownDatabase(spool)
        self.stranded = Stranded(spool)
        self.catalogue = CatalogueCache(spool.folder)
        self.book = Cached(
            CalibrationBook, "/calibration?any_angles=true", spool.folder / "calibration.json"
        )
        self.name = settings.name
        self.problem: str | None = Phrase("The server has not answered yet.")
        self.cache_fault: str | None = None
        self._hanging = False
        self._wake = threading.Event()
        self._stopping = False
        self._urgent = False
        self._polled_restores = ""
        self._reported: dict[str, Any] | None = None
        self._reported_at = self._polled_at = self._pruned_at = -math.inf

    @property
    def client(self) -> Client:
        """For a request that needs the server now, and is not spooled."""
        return self._patient

    def refresh(self, *, insist: bool = False) -> None:
        """Bring the catalogue and the calibration rules up to date, if the server answers."""
        self._attempt(self._refresh, insist)

    def refresh_rules(self) -> None:
        """Those of calibration: they are small, and only the station applies them to a verdict."""
        self._attempt(self.book.refresh)

    def ask(self, schema: type[Document], path: str, **query: str) -> Document | None:
        """None if the server does not answer, or is known to be slow."""
        return self._attempt(
            lambda client: schema.model_validate(
                client.request("GET", path, query=query), extra="ignore"
            )
        )

    def order_of(self, part: str) -> Order | None:
        """The server's, which may be closed; without an answer, the cached one."""
        if (found := self.ask(OrderLookup, "/catalogue/order", part=part)) is None:
            return self.catalogue.value.orders.get(part) if self.catalogue.value else None
        if found.order:
            self.catalogue.note_order(found.order)
        return found.order

    def post(self, drafts: Sequence[Draft]) -> datetime:
        """Spool durably, to be uploaded in time. Return the date that they were given."""
        taken_at = self._clock.spool_now(drafts)
        doubtful = any(
            each.summary.get("part") and each.summary.get("verdict") != "pass" for each in drafts
        )
        if doubtful and self._spool.count(State.WAITING) > 1:
            # The passes ahead of it in the queue must not let its body leave meanwhile.
            self._urgent = True
        self.wake()
        return taken_at

    def deliver(self, draft: Draft) -> tuple[datetime, Reply]:
        """Spool durably, then wait a short while for the server's reply, if it is worth it."""
        if self._hanging or self._spool.count(State.WAITING) > _SHORT_BACKLOG:
            return self.post([draft]), None
        with self._delivery.awaiting(draft.key) as replies:
            taken_at = self.post([draft])
            with suppress(Empty):
                return taken_at, replies.get(timeout=self._settings.patience_s)
            self._hanging = True
        return taken_at, None if replies.empty() else replies.get()

    def wake(self) -> None:
        self._wake.set()

    def report_soon(self) -> None:
        """Send a heartbeat before the next upload."""
        self._urgent = True
        self.wake()

    def run(self, report: Callable[[], StationReport]) -> None:
        while not self._stopping:
            self._wake.clear()
            began = elapsed_s()
            try:
                more = self._step(report)
            except Exception as error:  # Whatever went wrong, the spool must be tried again.
                self._note_failure(error, began)
                self._delivery.release_all()
                more = False
            else:
                if self.problem:
                    log.info("In contact with %s.", self._patient.server_url)
                self.problem, self._hanging = None, False
            if not more:
                self._wake.wait(_NEXT_PAGE_S if self._is_paging else _PAUSE_S)

    def stop(self) -> None:
        self._stopping = True
        self.wake()

    @property
    def _is_paging(self) -> bool:
        return self.catalogue.is_partial and not (self.problem or self.cache_fault)

    def _step(self, report: Callable[[], StationReport]) -> bool:
        """Say whether more may be waiting."""
        waiting = self._spool.oldest(State.WAITING)
        quiet_s = elapsed_s() - self._reported_at
        has_news = not waiting and quiet_s >= _PAUSE_S and self._news(report) != self._reported
        # A server that was restored between two polls has not been seen to fail.
        plant = self.catalogue.plant
        if plant and plant.restores != self._polled_restores:
            self._polled_restores, self._urgent = plant.restores, True
        # After a failure the heartbeat goes first: it sets the clock, and finds a dead server
        # before a request is sealed without its provisional verdict.
        if self.problem or self._urgent or has_news or quiet_s >= _HEARTBEAT_EVERY_S:
            self._send_heartbeat(report)
        poll_every_s = _NEXT_PAGE_S if self._is_paging else _POLL_EVERY_S
        if self.problem or elapsed_s() - self._polled_at >= poll_every_s:
            self._refresh_in_background(report)
        elif not waiting and elapsed_s() - self._pruned_at >= _PRUNE_EVERY_S:
            self._pruned_at = elapsed_s()
            self._spool.prune(self._clock.now() - timedelta(days=self._settings.keep_days))
        # Read again, as setting the clock may have corrected its time.
        for entry in self._spool.oldest(State.WAITING):
            self._delivery.send(entry)
            if (settled := self._spool.find(entry.key)) and settled.state is State.REFUSED:
                self._urgent = True
            return True
        return False

    def _news(self, report: Callable[[], StationReport]) -> dict[str, Any]:
        # In this order, so that an entry that is being dismissed is in one of the two.
        entries = [unsent_reading(each) for each in self._spool.unsent_without_pass(MAX_UNSENT)]
        unsent = {each.key: each for each in (*entries, *self.stranded.outstanding())}
        unsent |= {each.key: each for each in entries}
        # An older server, which names no database, would refuse the field.
        delivered = self.stranded.delivered() if self._database.name else []
        return dict(report(), unsent=list(unsent.values())[:MAX_UNSENT], delivered=delivered)

    def _send_heartbeat(self, report: Callable[[], StationReport]) -> None:
        self._urgent = False
        news = self._news(report)
        beat = Heartbeat(
            **news,
            station=self._settings.name,
            clock=self._clock.own_time(),
            database=self._database.name,
            receipts=self._database.receipts(),
        )
        began = elapsed_s()
        document = self._patient.request("POST", "/stations/heartbeats", beat)
        answer = HeartbeatAnswer.model_validate(document, extra="ignore")
        self._clock.set(answer.server_time, elapsed_s() - began)
        self.name, self._reported, self._reported_at = answer.station, news, elapsed_s()
        self.stranded.told(news["unsent"], beat.delivered)
        if self._database.follow(answer):
            # Its receipts are yet to be checked, or fails that go up again must be named first.
            self._send_heartbeat(report)

    def _attempt(self, call: Callable[[Client], Answer], insist: bool = False) -> Answer | None:
        """For a caller who is waiting."""
        if self._hanging and not insist:
            return None
        began = elapsed_s()
        try:
            return call(self._impatient)
        except (PaintQCError, ValueError) as error:
            self._note_failure(error, began)
            return None

    def _refresh(self, client: Client) -> None:
        self.catalogue.refresh(client)
        self.book.refresh(client)
        self.cache_fault = None

    def _refresh_in_background(self, report: Callable[[], StationReport]) -> None:
        """A document that cannot be fetched is no reason to hold back uploads."""
        try:
            self._refresh(self._patient)
        except (PaintQCError, ValueError) as error:
            # This raises if it is the server that has gone.
            self._send_heartbeat(report)
            self.cache_fault = Phrase(
                "The cached masters and rules may be out of date: {why}", why=words_of(error)
            )
        self._polled_at = elapsed_s()

    def _note_failure(self, error: Exception, began: float) -> None:
        if words_of(error) != self.problem and not self._stopping:
            log.warning("%s", error, exc_info=not isinstance(error, PaintQCError))
        self.problem = words_of(error) or repr(error)
        self._hanging = elapsed_s() - began > _QUICK_FAILURE_S
