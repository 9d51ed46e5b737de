"""A form takes effect once, however often it is sent, and each sending gets the first's answer.

The transaction that stores a form's effect also stores its fingerprint, so this holds across
servers and crashes. A form that stores nothing, such as a what-if, is simply answered again.

An answer may hold a new secret. It is encrypted with a key made of the form's own fields, two of
which are random and never stored, so the database alone cannot open it.
"""

import asyncio
import hashlib
import hmac
import json
import secrets
import zlib
from collections.abc import Awaitable, Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any

from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Connection, Row, select
from starlette.datastructures import FormData

from app.core.errors import Conflict, Unauthenticated, Unavailable
from app.core.schema import utc_now
from app.foundation.access.sessions import SESSION_COOKIE, find_signed_in
from app.foundation.access.tables import sessions
from app.foundation.access.tokens import hash_secret
from app.foundation.database.database import OUTAGES, Database, beginning_writes_with
from app.web.csrf import CSRF_HEADER
from app.web.forms import FORM_ID, posted_fields
from app.web.tables import sent_forms

_ANSWER_KEPT = timedelta(minutes=10)
# Signing in and changing a password replace the session, and may be double-clicked too.
_KEPT_WITHOUT_SESSION = timedelta(minutes=1)
_LONGEST_WAIT = timedelta(minutes=1)
_POLL_S = 0.05
_NONCE_BYTES = 12


class SentBefore(Conflict):
    kind, title = "sent-before", "Sent before"

    def __init__(self) -> None:
        super().__init__(
            "This form was sent before, and nothing was done a second time. "
            "Open its page afresh to see how things stand."
        )


async def answer_once(
    request: Request, handle: Callable[[Request], Awaitable[Response]]
) -> Response:
    """Answer a POST by `handle`, unless the same form has taken effect already."""
    sending = await _sending_of(request)
    if sending is None:
        return await handle(request)
    if await run_in_threadpool(sending.find) is None:
        answer = None
        try:
            with beginning_writes_with(sending.claim):
                answer = await handle(request)
        except Exception:
            # The other sending may be why this one failed.
            if not await run_in_threadpool(sending.finish, None):
                raise
        if answer is not None and not await run_in_threadpool(sending.finish, answer):
            return answer
    while (first := await run_in_threadpool(sending.first_answer)) is None:
        await asyncio.sleep(_POLL_S)
    return first


async def _sending_of(request: Request) -> "_Sending | None":
    # A script that posts in the background has no button to press twice, and no reload.
    if request.method != "POST" or CSRF_HEADER in request.headers:
        return None
    database, session = request.app.state.database, request.cookies.get(SESSION_COOKIE, "")
    has_files = request.headers.get("content-type", "").lower().startswith("multipart/")
    if has_files and not await run_in_threadpool(_is_signed_in, database, session):
        return None  # A stranger's upload is refused unread.
    fields = await posted_fields(request)
    if not isinstance(form_id := fields.get(FORM_ID), str) or not form_id:
        return None
    request.state.posted_form_id = form_id
    address = [request.scope["path"], request.scope["query_string"].decode("latin-1")]
    return _Sending(database, session, await run_in_threadpool(_digest, address, fields))


def _is_signed_in(database: Database, session: str) -> bool:
    with database.read() as connection:
        return find_signed_in(connection, session) is not None


def _digest(address: list[str], fields: FormData) -> bytes:
    """Other entries, or another button, make it another form."""
    entries: list[object] = [*address]
    for name, value in fields.multi_items():
        if isinstance(value, str):
            entries.append([name, value])
            continue
        content = hashlib.sha256()
        while block := value.file.read(2**20):
            content.update(block)
        value.file.seek(0)
        entries.append([name, value.filename, content.hexdigest()])
    return hashlib.sha256(json.dumps(entries).encode()).digest()


class _Sending:
    """One request that carries a form."""

    def __init__(self, database: Database, session: str, digest: bytes) -> None:
        self._database, self._session = database, session
        self._fingerprint = hmac.new(digest, b"fingerprint", "sha256").hexdigest()
        self._cipher = AESGCM(hmac.digest(digest, b"answer", "sha256"))
        self._attempt = secrets.token_hex(16)
        self._is_this_form = sent_forms.c.fingerprint == self._fingerprint

    def find(self) -> Row[Any] | None:
        with self._database.read() as connection:
            return connection.execute(select(sent_forms).where(self._is_this_form)).first()

    def claim(self, connection: Connection) -> None:
        """Begins each of the request's writes, and is undone with one that is undone."""
        attempt = connection.scalar(select(sent_forms.c.attempt).where(self._is_this_form))
        if attempt is None:
            row = {"fingerprint": self._fingerprint, "attempt": self._attempt}
            row["session_hash"] = hash_secret(self._session)
            connection.execute(sent_forms.insert(), {**row, "sent_at": utc_now()})
        elif attempt != self._attempt:
            raise SentBefore

    def finish(self, answer: Response | None) -> bool:
        """Keep the answer if this sending took effect. True if another one did instead."""
        # What is committed must be reported, even if the database has gone since.
        with suppress(Unavailable, *OUTAGES):
            if (row := self.find()) is None:
                return False
            if row.attempt != self._attempt:
                return True
            sealed = b"" if answer is None else self._seal(answer)
            with self._database.write() as connection:
                _forget_old(connection)
                kept = sent_forms.update().where(self._is_this_form)
                connection.execute(kept.values(sealed_answer=sealed))
        return False

    def first_answer(self) -> Response | None:
        """None while the sending that took effect is still being answered."""
        if (row := self.find()) is None:
            raise SentBefore
        age = utc_now() - row.sent_at
        if row.sealed_answer is None and age < _LONGEST_WAIT:
            return None
        if not row.sealed_answer or age > _ANSWER_KEPT:
            raise SentBefore
        answer = self._open(row.sealed_answer)
        is_own = row.session_hash == hash_secret(self._session)
        if is_own and _is_signed_in(self._database, self._session):
            return answer
        if answer.status_code == 303 and age < _KEPT_WITHOUT_SESSION:
            return answer
        raise Unauthenticated("The session has ended; sign in again.")

    def _seal(self, answer: Response) -> bytes:
        headers = [[part.decode("latin-1") for part in pair] for pair in answer.raw_headers]
        head = json.dumps([answer.status_code, headers]).encode()
        nonce = secrets.token_bytes(_NONCE_BYTES)
        return nonce + self._cipher.encrypt(nonce, zlib.compress(head + b"\n" + answer.body), None)

    def _open(self, sealed: bytes) -> Response:
        packed = self._cipher.decrypt(sealed[:_NONCE_BYTES], sealed[_NONCE_BYTES:], None)
        head, _, body = zlib.decompress(packed).partition(b"\n")
        status, headers = json.loads(head)
        answer = Response(body, status)
        answer.raw_headers = [(n.encode("latin-1"), v.encode("latin-1")) for n, v in headers]
        return answer


def _forget_old(connection: Connection) -> None:
    """A fingerprint is needed while its session lasts: after that, no form of it is accepted."""
    now, columns = utc_now(), sent_forms.c
    is_old = columns.sent_at < now - _ANSWER_KEPT
    live = select(sessions.c.secret_hash).where(sessions.c.expires_at > now)
    connection.execute(sent_forms.delete().where(is_old, columns.session_hash.not_in(live)))
    answered = sent_forms.update().where(is_old, columns.sealed_answer != b"")
    connection.execute(answered.values(sealed_answer=b""))
