"""Positions in the log, as callers give them."""

from typing import Annotated

from pydantic import Field

from app.core.errors import Conflict

Position = Annotated[int, Field(ge=0, le=2**53)]


class BeyondTheLog(Conflict):
    kind, title = "position-beyond-log", "Position beyond the end of the log"


def refuse_beyond(position: int, end: int) -> None:
    """Waiting at such a position would silently skip every event up to it."""
    if position > end:
        raise BeyondTheLog(
            f"The log ends at position {end}, before {position}. If the database was restored or "
            "replaced, go back to a position from before the backup, or to 0, and pass over the "
            "event ids that you have already handled."
        )
