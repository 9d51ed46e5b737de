"""Lines out of a byte stream. No I/O."""

from drivers.errors import MalformedReply
from formulas.phrases import Phrase

MAX_LINE_BYTES = 131072


class LineBuffer:
    """Reassembles lines from pieces of any size, in bounded memory."""

    def __init__(self) -> None:
        self._received = bytearray()

    def __len__(self) -> int:
        return len(self._received)

    def feed(self, data: bytes) -> None:
        self._received += data

    def next_line(self) -> bytes | None:
        """Return a line without its ending, or None until one is complete."""
        end = self._received.find(b"\n", 0, MAX_LINE_BYTES)
        if end >= 0:
            line = bytes(self._received[:end])
            del self._received[: end + 1]
            return line.removesuffix(b"\r")
        # A wrong baud rate may never produce a line ending.
        if len(self._received) >= MAX_LINE_BYTES:
            del self._received[:MAX_LINE_BYTES]
            raise MalformedReply(
                Phrase(
                    "The instrument sent {count} bytes with no line ending", count=MAX_LINE_BYTES
                )
            )
        return None
