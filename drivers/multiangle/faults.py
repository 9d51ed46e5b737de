"""The simulator's named faults."""

from collections.abc import Mapping
from types import MappingProxyType

from drivers.multiangle.messages import ErrorNumber

FAULTS: Mapping[str, str] = MappingProxyType(
    {
        "silence": "no reply at all",
        "late": "the reply comes only after the driver has given up and sent its next command",
        "split": "the reply comes whole, but in pieces with pauses between them",
        "truncated": "the reply stops halfway",
        "garbage": "line noise in place of the reply",
        "bad-checksum": "one digit of the reading changes on the way",
        "stale": "the previous reading is sent again",
        "disconnect": "the connection breaks halfway through the reply",
        "tilt": "the instrument is not flat on the panel",
        "no-sample": "there is no panel under the instrument",
        "lamp": "the lamp does not light",
        "busy": "the instrument is doing something else",
    }
)

REFUSALS = {
    "tilt": ErrorNumber.TILT,
    "no-sample": ErrorNumber.NO_SAMPLE,
    "lamp": ErrorNumber.LAMP,
    "busy": ErrorNumber.BUSY,
}
