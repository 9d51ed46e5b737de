"""Whoever or whatever sets up the booth for an instrument that sees one geometry at a time."""

from typing import Literal, Protocol

Target = Literal["white", "sample"]


class Stage(Protocol):
    """A motorised stage, or an operator following prompts."""

    def position(self, target: Target, angle: int) -> None:
        """Return once the white plaque or the sample is in place at this aspecular angle.

        Raise an `InstrumentError` to cancel the reading.
        """
