"""Giving up on a PostgreSQL that has frozen, while waiting for one that is only slow.

A frozen server's kernel still answers TCP's keepalives, and its own timeouts stand still with it.
So when a statement has been silent for a while, a new connection asks whether anyone is there.
"""

import math
import threading
import time
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from typing import Any

import psycopg

_SILENCE_S = 3
_PROBE_S = 5
# Statements that fall silent together share one answer.
_ANSWER_LASTS_S = 2

_Steps = Generator[Any, Any, Any]


class _Frozen(psycopg.OperationalError):
    pass


class _WatchedConnection(psycopg.Connection[Any]):
    silence_s: float = _PROBE_S
    # Asked after each such silence. A probe's own connection waits no longer.
    is_worth_waiting: Callable[[], bool] = staticmethod(lambda: False)

    def wait(self, gen: _Steps, *arguments: Any, **options: Any) -> Any:
        try:
            return super().wait(self._watching(gen), *arguments, **options)
        except _Frozen:
            self.pgconn.finish()
            raise

    def _watching(self, steps: _Steps) -> _Steps:
        """psycopg resumes it when the socket is ready, and ten times a second if it is not."""
        try:
            wanted, heard_at = next(steps), time.monotonic()
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > self.silence_s:
                    if not self.is_worth_waiting():
                        raise _Frozen("PostgreSQL has stopped answering.")
                    heard_at = time.monotonic()
                wanted = steps.send(ready)
        except StopIteration as end:
            return end.value


class Watch:
    """Makes the connections to one server."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._answered, self._asked_at = True, -math.inf

    def connect(self, parameters: Mapping[str, Any]) -> psycopg.Connection[Any]:
        connection = _WatchedConnection.connect(**parameters)
        connection.silence_s = _SILENCE_S
        connection.is_worth_waiting = lambda: self._server_answers(parameters)
        return connection

    def _server_answers(self, parameters: Mapping[str, Any]) -> bool:
        with self._turn:
            if time.monotonic() - self._asked_at > _ANSWER_LASTS_S:
                self._answered = _probe(parameters)
                self._asked_at = time.monotonic()
            return self._answered


def _probe(parameters: Mapping[str, Any]) -> bool:
    options = {**parameters, "autocommit": True, "connect_timeout": _PROBE_S}
    try:
        with closing(_WatchedConnection.connect(**options)) as connection:
            # A pooler would greet us even so.
            connection.execute("SELECT 1")
    except (psycopg.errors.ConnectionTimeout, _Frozen):
        return False
    except psycopg.Error:  # A refusal, such as "too many clients", is an answer too.
        pass
    return True
