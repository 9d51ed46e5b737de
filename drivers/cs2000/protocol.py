"""The CS-2000's replies, as far as the driver needs them. No I/O."""

import math
import re
import struct
from collections.abc import Sequence

from drivers.errors import DeviceError, MalformedReply
from drivers.instrument import InstrumentInfo
from formulas.phrases import Phrase

WAVELENGTHS = tuple(float(nm) for nm in range(380, 781))
BLOCKS = {1: slice(0, 100), 2: slice(100, 200), 3: slice(200, 300), 4: slice(300, 401)}
# Sent in place of a value that could not be computed, inside a reply that says OK.
INVALID_HEX = "D1BA43B6"
INVALID_TEXT = "-9.9999e9"

# Ours, not Konica Minolta's: the simulator's name, and how it learns what is in its booth.
SIMULATOR_MODEL = "SIMULATOR"
SIMULATOR_POSITION = "SIMP"

NOT_REMOTE, OUT_OF_RANGE, NO_DATA = "not-remote", "out-of-range", "no-data"

Conditions = tuple[int, ...]
# The speed, the exposure time and the internal ND filter may differ: it corrects for those.
_SHARED_CONDITIONS = (
    Phrase("close-up lens"),
    Phrase("external ND filter"),
    Phrase("measuring angle"),
    Phrase("calibration channel"),
)

_SERVICE = Phrase("Restart the instrument and measure again. If this repeats, have it serviced.")
_MEMORY = ("memory", Phrase("The instrument's memory failed"), _SERVICE)
_TEMPERATURE = (
    "temperature",
    Phrase("The instrument's temperature is out of range"),
    Phrase("Let it settle at room temperature, with its vents clear, and measure again."),
)
# Number: (code, cause, remedy).
ERRORS: dict[int, tuple[str, str, str]] = {
    0: (
        NOT_REMOTE,
        Phrase("The instrument has left remote mode, or did not understand"),
        Phrase("Leave its keys alone, ESC above all, and measure again."),
    ),
    2: (
        "busy",
        Phrase("The instrument is still measuring"),
        Phrase("Wait a few seconds and measure again."),
    ),
    5: (
        "no-correction-data",
        Phrase("The instrument has no correction data for its lens, filter or channel"),
        Phrase("Match its settings to what is fitted, and measure again."),
    ),
    10: (
        "over-range",
        Phrase("The light is too bright, or flickers"),
        Phrase("Dim the booth, fit an ND filter or set the sync option, and measure again."),
    ),
    17: (
        OUT_OF_RANGE,
        Phrase("The instrument refused a setting as out of range"),
        Phrase("Check the speed and sync options, and measure again."),
    ),
    20: (
        NO_DATA,
        Phrase("The instrument holds no reading"),
        Phrase("Leave its keys alone and measure again."),
    ),
    30: _MEMORY,
    32: _MEMORY,
    34: _MEMORY,
    51: _TEMPERATURE,
    52: _TEMPERATURE,
    71: (
        "sync",
        Phrase("The sync signal is missing or out of range"),
        Phrase("Check the sync cable, or change the sync option, and measure again."),
    ),
    81: ("shutter", Phrase("The instrument's shutter failed"), _SERVICE),
    82: ("nd-filter", Phrase("The instrument's internal ND filter failed"), _SERVICE),
    83: (
        "angle-selector",
        Phrase("The measuring angle selector is between positions, or was moved"),
        Phrase("Click it into a position and measure again."),
    ),
    84: ("fan", Phrase("The instrument's fan has stopped"), _SERVICE),
    99: ("device-error", Phrase("The instrument reports an internal fault"), _SERVICE),
}

_OK = re.compile(rb"OK00(?:,([ -~]*))?")
_ERROR = re.compile(rb"ER(\d\d)")
_HEX = re.compile(r"[0-9A-Fa-f]{8}")
# Far below any noise, and above each of the instrument's marks for an invalid value.
_LOWEST_RADIANCE = -1.0


def parse_reply(line: bytes) -> list[str]:
    """Return the fields of an OK reply, or raise the error that the instrument reports."""
    if error := _ERROR.fullmatch(line):
        number = int(error[1])
        if number not in ERRORS:
            raise DeviceError(
                Phrase("The instrument reports error ER{number}", number=f"{number:02}")
            )
        code, cause, remedy = ERRORS[number]
        raise DeviceError(
            Phrase("{cause} ({code})", cause=cause, code=line.decode()), remedy, code=code
        )
    if ok := _OK.fullmatch(line):
        return [] if ok[1] is None else [field.strip() for field in ok[1].decode().split(",")]
    raise MalformedReply(
        Phrase("The instrument sent something that is not a reply: {text}", text=repr(line[:24]))
    )


def parse_identity(fields: Sequence[str]) -> InstrumentInfo:
    if len(fields) != 3 or not fields[0] or not fields[2].isdecimal():
        raise _unexpected(Phrase("its name and serial"), fields)
    return InstrumentInfo(fields[0], fields[2], simulated=fields[0] == SIMULATOR_MODEL)


def parse_exposure_s(fields: Sequence[str]) -> int:
    if len(fields) != 1 or not re.fullmatch(r"\d{1,3}", fields[0]):
        raise _unexpected(Phrase("the measuring time"), fields)
    return int(fields[0])


def parse_conditions(fields: Sequence[str]) -> Conditions:
    """Those of an exposure's conditions that a white and its sample must share."""
    if len(fields) != 4 + len(_SHARED_CONDITIONS) or not all(map(str.isdecimal, fields)):
        raise _unexpected(Phrase("the conditions of the measurement"), fields)
    return tuple(map(int, fields[4:]))


def differing_conditions(first: Conditions, second: Conditions) -> list[str]:
    return [name for name, a, b in zip(_SHARED_CONDITIONS, first, second, strict=True) if a != b]


def internal_nd(speed: Sequence[str]) -> list[str]:
    """The field of a speed setting that firmware 1.01 and older lacks."""
    return list(speed[1:2] if int(speed[0]) in (0, 1) else speed[2:3])


def parse_block(block: int, fields: Sequence[str]) -> list[float]:
    """Return the radiances in a block of hex values."""
    if len(fields) != len(WAVELENGTHS[BLOCKS[block]]) or not all(map(_HEX.fullmatch, fields)):
        raise _unexpected(Phrase("block {block} of the spectrum", block=block), fields)
    values = struct.unpack(f">{len(fields)}f", bytes.fromhex("".join(fields)))
    for nm, value in zip(WAVELENGTHS[BLOCKS[block]], values, strict=True):
        if not _LOWEST_RADIANCE < value < math.inf:
            raise DeviceError(
                Phrase("The instrument marks its value at {nm} nm as invalid", nm=float(nm)),
                Phrase("Check that the lamp is steady and the lens uncovered, and measure again."),
                code="invalid-value",
            )
    return list(values)


def _unexpected(what: str, fields: Sequence[str]) -> MalformedReply:
    return MalformedReply(
        Phrase(
            "The instrument sent {text} in place of {what}",
            text=repr(",".join(fields)[:24]),
            what=what,
        )
    )
