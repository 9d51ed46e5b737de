"""An answer that tells how far a long piece of work has come, as lines of JSON.

Each line but the last is a `Progress`. The last is `{"status": ..., "body": ...}`: the answer that
the request would have had without this. Work that ends at once is answered in the usual way.
"""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Callable

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from app.core.errors import PaintQCError, Unavailable
from app.core.progress import PROGRESS_MEDIA_TYPE, OnProgress, Progress, unheard
from app.foundation.api.problems import problem_response
from app.foundation.database.database import OUTAGES

_LINE_EVERY_S = 0.5
_log = logging.getLogger(__name__)


async def answer_with_progress(
    request: Request, work: Callable[[OnProgress], Response]
) -> Response:
    """Run `work` on a thread. A caller who asks for progress also ends the work by leaving."""
    if PROGRESS_MEDIA_TYPE not in request.headers.get("accept", ""):
        return await run_in_threadpool(work, unheard)
    latest, has_left = Progress("waiting"), False

    def hear(progress: Progress) -> None:
        nonlocal latest
        if has_left:
            raise Unavailable("The caller has gone")
        latest = progress

    running = asyncio.ensure_future(run_in_threadpool(work, hear))

    async def has_ended() -> bool:
        return bool((await asyncio.wait([running], timeout=_LINE_EVERY_S))[0])

    async def lines() -> AsyncIterator[bytes]:
        nonlocal has_left
        try:
            while True:
                yield json.dumps(latest._asdict()).encode() + b"\n"
                if await has_ended():
                    break
        finally:
            has_left = True
            # Nobody may be left to ask for its error.
            running.add_done_callback(lambda ended: ended.cancelled() or ended.exception())
        yield _last_line(_answer_of(running))

    if await has_ended():
        return running.result()
    # nginx would hold the lines back.
    headers = {"X-Accel-Buffering": "no"}
    return StreamingResponse(lines(), media_type=PROGRESS_MEDIA_TYPE, headers=headers)


def _answer_of(ended: "asyncio.Future[Response]") -> Response:
    try:
        return ended.result()
    except PaintQCError as error:
        return problem_response(error)
    except OUTAGES:
        return problem_response(Unavailable("The database is away or full; try again."))
    except Exception:
        _log.exception("A request failed after its answer had begun")
        return problem_response(PaintQCError("An unexpected error occurred; see the server's log."))


def _last_line(answer: Response) -> bytes:
    body = bytes(answer.body)
    if not (answer.media_type or "").endswith("json"):
        body = json.dumps(body.decode()).encode()
    return b'{"status":%d,"body":%b}\n' % (answer.status_code, body)
