"""Lets the history be dated when it would have happened.

The product itself has no way to backdate a decision or an audit entry, and should have none. So
the demo stands in for its clock, and only in the thread that writes the history.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, tzinfo
from unittest.mock import patch

from app.core import schema

_moment: ContextVar[datetime | None] = ContextVar("moment", default=None)


class _Clock:
    @staticmethod
    def now(zone: tzinfo) -> datetime:
        return _moment.get() or datetime.now(zone)


@contextmanager
def settable_clock() -> Iterator[Callable[[datetime], object]]:
    """Give a function that sets what `utc_now` returns in this thread, until the block ends."""
    before = _moment.set(None)
    try:
        with patch.object(schema, "datetime", _Clock):
            yield _moment.set
    finally:
        _moment.reset(before)
