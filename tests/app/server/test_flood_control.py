import asyncio
from collections import Counter

import httpx
from starlette.responses import Response

from app.core.settings import Settings
from app.server import flood_control
from app.server.flood_control import FloodControl
from tests.support.processes import bearer
from tests.support.readings import problem

DEFAULTS = Settings()
SHARE = DEFAULTS.requests_running + DEFAULTS.requests_waiting


class Held:
    """Behind flood control, an application that holds every request but /quick until let go."""

    def __init__(self, **settings):
        self.running, self.let_go = 0, asyncio.Event()
        self.control = FloodControl(self._answer, Settings(**settings))

    async def _answer(self, scope, receive, send):
        if not scope["path"].endswith("/quick"):
            self.running += 1
            await self.let_go.wait()
        known = b"known" in dict(scope["headers"])[b"authorization"]
        await Response(status_code=200 if known else 401)(scope, receive, send)

    async def get(self, token, path="/quick", address="127.0.0.1"):
        transport = httpx.ASGITransport(self.control, client=(address, 1))
        request = httpx.Request("GET", f"http://localhost/api/v1{path}", headers=bearer(token))
        answer = await transport.handle_async_request(request)
        await answer.aread()
        return answer

    def start(self, tokens, path="/slow"):
        return [asyncio.create_task(self.get(token, path)) for token in tokens]

    async def finish(self, tasks):
        self.let_go.set()
        return Counter(answer.status_code for answer in await asyncio.gather(*tasks))


def test_a_flood_is_refused_beyond_its_share_and_holds_up_no_other_token():
    async def flood():
        held = Held()
        await held.get("known-a")
        tasks = held.start(["known-a"] * (SHARE + 10))
        refusal = await tasks[-1]
        problem(refusal, 429)
        assert refusal.headers["Retry-After"] == "1"
        assert held.running == DEFAULTS.requests_running
        assert (await held.get("known-b")).status_code == 200
        assert await held.finish(tasks) == {200: SHARE, 429: 10}
        assert (await held.get("known-a")).status_code == 200

    asyncio.run(flood())


def test_invented_tokens_have_one_share_between_them_and_are_not_remembered():
    async def flood():
        held = Held()
        await held.get("known")
        tasks = held.start(f"invented-{n}" for n in range(SHARE + 10))
        await tasks[-1]
        assert (await held.get("known")).status_code == 200
        assert await held.finish(tasks) == {401: SHARE, 429: 10}
        assert len(held.control.shares) == 2

    asyncio.run(flood())


def test_the_callers_remembered_are_bounded(monkeypatch):
    monkeypatch.setattr(flood_control, "MOST_CALLERS", 20)

    async def visit():
        held = Held()
        for n in range(50):
            await held.get(f"known-{n}", address=f"127.0.0.{n}")
        assert len(held.control.shares) == 20

    asyncio.run(visit())


def test_long_polls_do_not_use_up_a_share_but_have_a_limit():
    async def poll():
        held = Held()
        await held.get("known")
        tasks = held.start(["known"] * (flood_control.MOST_LONG_POLLS + 1), "/events?wait=0.5")
        while held.running < flood_control.MOST_LONG_POLLS:
            await asyncio.sleep(0.05)
        assert (await held.get("known")).status_code == 200
        assert await held.finish(tasks) == {200: flood_control.MOST_LONG_POLLS, 429: 1}

    asyncio.run(poll())


def test_a_rate_limit_says_when_to_come_back(monkeypatch):
    class Clock:
        now = 0.0

        def monotonic(self):
            return self.now

    clock = Clock()
    monkeypatch.setattr(flood_control, "time", clock)

    async def hurry():
        held = Held(requests_per_second=0.25)
        await held.get("known")
        assert (await held.get("known")).status_code == 200
        assert (await held.get("known")).headers["Retry-After"] == "4"
        clock.now = 3.0
        assert (await held.get("known")).headers["Retry-After"] == "1"
        clock.now = 4.0
        assert (await held.get("known")).status_code == 200

    asyncio.run(hurry())
