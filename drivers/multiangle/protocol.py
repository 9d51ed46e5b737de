"""Lines, tags and checksums of the multiangle protocol. No I/O."""

import re
import zlib
from dataclasses import dataclass

from drivers.errors import MalformedReply
from formulas.phrases import Phrase

NO_TAG = "-"

IDENTIFY = "*IDN?"
MEASURE = "MEAS?"
CALIBRATE = "CAL:WHITE"
ARM_KEY = "KEY:ARM"
KEY_READING = "KEY?"
NEXT_ERROR = "SYST:ERR?"
CLEAR_ERRORS = "*CLS"

_TAG = rb"[0-9A-Za-z-]{1,32}"
_COMMAND = re.compile(rb"\s*([!-~]+)(?: +(%b))?\s*" % _TAG)
_REPLY = re.compile(rb"((%b) (OK|ERR) (.*))\*([0-9A-Fa-f]{8})" % _TAG)


@dataclass(frozen=True)
class Command:
    name: str
    tag: str = NO_TAG

    def encode(self) -> bytes:
        return f"{self.name} {self.tag}\n".encode("ascii")


@dataclass(frozen=True)
class Reply:
    tag: str
    ok: bool
    body: bytes

    def encode(self) -> bytes:
        text = b" ".join([self.tag.encode("ascii"), b"OK" if self.ok else b"ERR", self.body])
        return b"%b*%08X\n" % (text, zlib.crc32(text))


def parse_command(line: bytes) -> Command | None:
    """Return the command on a line, or None if it is not one."""
    match = _COMMAND.fullmatch(line)
    if match is None:
        return None
    return Command(match[1].decode("ascii").upper(), match[2].decode() if match[2] else NO_TAG)


def parse_reply(line: bytes) -> Reply:
    match = _REPLY.fullmatch(line)
    if match is None:
        raise MalformedReply(
            Phrase(
                "The instrument sent something that is not a reply: {text}", text=repr(line[:24])
            )
        )
    text, tag, status, body, checksum = match.groups()
    if zlib.crc32(text) != int(checksum, 16):
        raise MalformedReply(Phrase("The reply was damaged on the way: its checksum is wrong"))
    return Reply(tag.decode("ascii"), status == b"OK", body)
