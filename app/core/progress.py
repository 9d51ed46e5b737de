"""How far a long piece of work has come."""

from collections.abc import Callable
from typing import NamedTuple

PROGRESS_MEDIA_TYPE = "application/x-ndjson"


class Progress(NamedTuple):
    """`total` is 0 for a stage whose length is not known."""

    stage: str
    done: int = 0
    total: int = 0


# It may raise, to end the work.
OnProgress = Callable[[Progress], None]


def unheard(_progress: Progress) -> None:
    """For a caller who wants no progress."""
