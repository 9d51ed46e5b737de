"""Gives each caller a share of the process, so that one caller's flood delays no other.

A few of a caller's requests run, more wait their turn, and the rest get 429. A caller is a token
that the API has accepted before, or else an address: inventing tokens earns no further shares.
"""

import asyncio
import math
import re
import time
from collections import OrderedDict

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.core.errors import PaintQCError
from app.core.settings import Settings
from app.foundation.api.problems import problem_response
from app.foundation.api.routing import API_PREFIX

MOST_CALLERS = 4096
MOST_LONG_POLLS = 256
_FEED = f"{API_PREFIX}/events"
_WAITS = re.compile(rb"(?:^|&)wait=[0.]*[1-9]")
# A long poll that has not answered by now is asleep, and the next may start.
_POLL_TURN_S = 0.05
# Slows a client that ignores Retry-After; refusing it at full speed would be a load in itself.
_REFUSAL_PAUSE_S = 0.2


class TooManyRequests(PaintQCError):
    status, kind, title = 429, "too-many-requests", "Too many requests"

    def __init__(self, detail: str, wait_s: float = 1) -> None:
        super().__init__(f"{detail} Nothing was stored; try again.")
        self.headers = {"Retry-After": str(math.ceil(wait_s))}


class _Queue:
    def __init__(self, running: int, most: int) -> None:
        self.turns = asyncio.Semaphore(running)
        self.most = most
        self.under_way = 0


class _Share:
    def __init__(self, settings: Settings) -> None:
        running = settings.requests_running
        self.requests = _Queue(running, running + settings.requests_waiting)
        self.long_polls = _Queue(running, MOST_LONG_POLLS)
        self._rate = settings.requests_per_second
        self._credit, self._credited_at = math.inf, time.monotonic()

    def refusal(self, queue: _Queue) -> TooManyRequests | None:
        if queue.under_way >= queue.most:
            return TooManyRequests(f"This caller already has {queue.most} requests under way.")
        if self._rate is None:
            return None
        now = time.monotonic()
        earned = (now - self._credited_at) * self._rate
        self._credit, self._credited_at = min(self._credit + earned, max(self._rate, 1)), now
        if self._credit < 1:
            detail = f"This caller is over the limit of {self._rate:g} requests a second."
            return TooManyRequests(detail, (1 - self._credit) / self._rate)
        self._credit -= 1
        return None


class FloodControl:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        # By a token's hash or by address, the longest unused first.
        self.shares: OrderedDict[int | str, _Share] = OrderedDict()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        token = _token_hash(scope)
        if token is not None and token in self.shares:
            share = self._share_of(token)
        else:
            share = self._share_of(scope["client"][0] if scope.get("client") else "")
            if token is not None and scope["path"].startswith(API_PREFIX):
                send = self._noting_acceptance(token, send)
        is_long_poll = scope["path"] == _FEED and _WAITS.search(scope["query_string"])
        queue = share.long_polls if is_long_poll else share.requests
        if refusal := share.refusal(queue):
            await asyncio.sleep(_REFUSAL_PAUSE_S)
            await problem_response(refusal)(scope, receive, send)
            return
        queue.under_way += 1
        try:
            if is_long_poll:
                await queue.turns.acquire()
                asyncio.get_running_loop().call_later(_POLL_TURN_S, queue.turns.release)
                await self._app(scope, receive, send)
            else:
                async with queue.turns:
                    await self._app(scope, receive, send)
        finally:
            queue.under_way -= 1

    def _share_of(self, caller: int | str) -> _Share:
        if share := self.shares.get(caller):
            self.shares.move_to_end(caller)
            return share
        if len(self.shares) >= MOST_CALLERS:
            self.shares.popitem(last=False)
        share = self.shares[caller] = _Share(self._settings)
        return share

    def _noting_acceptance(self, token: int, send: Send) -> Send:
        async def noting_send(message: Message) -> None:
            # Every route of the API is guarded, so success proves the token.
            if message["type"] == "http.response.start" and message["status"] < 300:
                self._share_of(token)
            await send(message)

        return noting_send


def _token_hash(scope: Scope) -> int | None:
    for name, value in scope["headers"]:
        if name == b"authorization":
            return hash(value.rpartition(b" ")[2])
    return None
