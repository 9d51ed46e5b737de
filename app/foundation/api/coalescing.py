"""Serving requests that arrive together with one trip to the database."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from app.foundation.database.callers import caller_has_gone

Question = TypeVar("Question")
Answer = TypeVar("Answer")


class Coalescer(Generic[Question, Answer]):
    """Runs blocking work for one group at a time; whoever asks meanwhile joins the next group.

    Nobody gets an answer that was begun before they asked. The work returns an answer, or an
    error to raise, for each question in order.

    When idle it starts at once. Between groups it waits for a lull of `lull_s` in the questions,
    as work that runs beside the reading of requests only fights that for the interpreter.
    """

    def __init__(
        self,
        work: Callable[[Sequence[Question]], Sequence[Answer | Exception]],
        largest_group: int = 64,
        lull_s: float = 0,
    ) -> None:
        self._work = work
        self._largest_group, self._lull_s = largest_group, lull_s
        self._waiting: deque[tuple[Question, asyncio.Future[Answer]]] = deque()
        self._serving: asyncio.Task[None] | None = None

    async def ask(self, question: Question) -> Answer:
        answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self._waiting.append((question, answer))
        if self._serving is None or self._serving.done():
            self._serving = asyncio.create_task(self._serve())
        return await answer

    async def _serve(self) -> None:
        # This task began in one caller's request, but works for them all.
        caller_has_gone.set(None)
        while self._waiting:
            size = min(len(self._waiting), self._largest_group)
            questions, answers = zip(*(self._waiting.popleft() for _ in range(size)), strict=True)
            try:
                # Not the routes' thread pool, which slow pages and exports can use up.
                outcomes = await asyncio.to_thread(self._work, questions)
            except Exception as error:
                outcomes = [error] * size
            for answer, outcome in zip(answers, outcomes, strict=True):
                if answer.cancelled():
                    continue
                if isinstance(outcome, Exception):
                    answer.set_exception(outcome)
                else:
                    answer.set_result(outcome)
            seen = 0
            while self._lull_s and seen < len(self._waiting) < self._largest_group:
                seen = len(self._waiting)
                await asyncio.sleep(self._lull_s)
