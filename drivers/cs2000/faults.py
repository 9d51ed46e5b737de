"""The simulator's named faults."""

from collections.abc import Mapping
from types import MappingProxyType

from drivers.cs2000.protocol import ERRORS

ERROR_REPLIES = {f"er{number:02}": f"ER{number:02}" for number in ERRORS}
# These strike the last block of the spectrum, when most of the reading has arrived intact.
ON_THE_WIRE = ("split", "truncated", "garbage", "bad-checksum", "disconnect")

FAULTS: Mapping[str, str] = MappingProxyType(
    {
        "silence": "no reply at all",
        "late": "the measurement ends only after the driver has given up and sent its next command",
        "split": "the spectrum comes whole, but in pieces with pauses between them",
        "truncated": "the spectrum stops halfway",
        "garbage": "line noise in place of the spectrum",
        "bad-checksum": "one digit of the spectrum changes on the way, with no checksum to show it",
        "stale": "the previous spectrum is sent again",
        "disconnect": "the connection breaks halfway through the spectrum",
        "invalid-value": "the mark for an invalid value, inside a reply that says OK",
        "remote-lost": "the operator presses ESC during the measurement",
        "tilt": "the panel slips between two repeats",
        "lamp": "the booth's lamp is off",
    }
    | {f"er{number:02}": cause[0].lower() + cause[1:] for number, (_, cause, _) in ERRORS.items()}
)
