"""Every call to an instrument and every reply, for a bug report."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

call_log = logging.getLogger("drivers.calls")


def received(data: bytes) -> bytes:
    if data:
        call_log.debug("< %r", data)
    return data


@contextmanager
def saving_calls(path: Path) -> Iterator[None]:
    """Each line is written at once, so the log of a run that hung is whole."""
    level = call_log.level
    with closing(logging.FileHandler(path, "w", "utf-8", errors="backslashreplace")) as handler:
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
        call_log.addHandler(handler)
        call_log.setLevel(logging.DEBUG)
        try:
            yield
        finally:
            call_log.setLevel(level)
            call_log.removeHandler(handler)
