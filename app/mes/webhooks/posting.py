"""One HTTP request, bounded in time and in the size of its reply."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx

from app.core.schema import utc_now
from app.core.tls import why_unreachable
from app.mes.channels.link import NotDelivered

_MOST_REPLY_BYTES = 64 * 1024
_REPLY_BODY_WAIT_S = 1.0


class Gone(NotDelivered):
    """The receiver has asked for no more."""


async def post(
    transport: httpx.AsyncHTTPTransport,
    url: str,
    headers: Mapping[str, str],
    body: bytes,
    timeout_s: float,
) -> None:
    """A bare transport follows no redirect, keeps no cookie, logs no URL and knows no proxy."""
    request = httpx.Request("POST", url, headers=headers, content=body)
    try:
        async with asyncio.timeout(timeout_s):
            reply = await transport.handle_async_request(request)
    except TimeoutError:
        raise NotDelivered(f"The receiver did not answer within {timeout_s:g} s.") from None
    except (httpx.HTTPError, OSError) as error:
        raise NotDelivered(f"No answer from the receiver: {why_unreachable(error)}.") from None
    await _discard_body(reply)
    if not reply.is_success:
        raise _refusal(reply)


async def _discard_body(reply: httpx.Response) -> None:
    """The status is the answer. A short body is read only to use the connection again."""
    try:
        with suppress(TimeoutError, httpx.HTTPError, OSError):
            async with asyncio.timeout(_REPLY_BODY_WAIT_S):
                async for _ in reply.aiter_raw():
                    if reply.num_bytes_downloaded > _MOST_REPLY_BYTES:
                        break
    finally:
        await reply.aclose()


def _refusal(reply: httpx.Response) -> NotDelivered:
    # None of the receiver's own words are kept: it may echo the request's headers.
    status = f"{reply.status_code} {httpx.codes.get_reason_phrase(reply.status_code)}".strip()
    if reply.status_code == httpx.codes.GONE:
        return Gone(f"The receiver answered {status}, so the webhook was paused.")
    note = "; redirects are not followed" if 300 <= reply.status_code < 400 else ""
    asked_s = retry_after_s(reply.headers.get("retry-after", ""))
    return NotDelivered(f"The receiver answered {status}{note}.", asked_s)


def retry_after_s(header: str) -> float:
    if header.isascii() and header.isdigit():
        return float(header)
    try:
        return max((parsedate_to_datetime(header) - utc_now()).total_seconds(), 0)
    except (ValueError, TypeError, OverflowError):
        return 0
