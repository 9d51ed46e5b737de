"""CM-MISDK's structures and values, as far as the driver needs them. No I/O."""

from struct import Struct

from drivers.errors import DeviceError, Disconnected, InstrumentError, InstrumentTimeout
from formulas import ANGLES
from formulas.phrases import Phrase

PREFIX = "CMMISDK_"
MODEL = "CM-M6"
MOST_BANDS = 39

# All are packed to one byte.
INT = Struct("<i")
PORT = Struct("<32s")
VERSION = Struct("<3i")
INSTRUMENT_INFO = Struct("<8i32s")
DATA = Struct(f"<{MOST_BANDS}d")
COLOUR_CONDITIONS = Struct("<3i")

# The double path: the average of the left and the right.
DATA_TYPES = {angle: 12 + index for index, angle in enumerate(ANGLES)}
ALL_ANGLES = 0x3F
LAB_D65_10 = (1, 4, 0)
NEEDS_ZERO, NEEDS_WHITE, READY, CALIBRATION_ADVISED = 0, 1, 3, 4

OK, OK_WITH_WARNING = 0, 1
NO_INSTRUMENT, NO_DATA, NOT_CONNECTED = 10, 45, 100
BUSY, NOT_CALIBRATED, TILTED, TIMED_OUT = 117, 130, 140, 210

_WARNINGS = {
    0x01: Phrase("The battery is low"),
    0x02: Phrase("The instrument should be calibrated again"),
    0x04: Phrase("The yearly service is near"),
    0x08: Phrase("The yearly service is due"),
    0x10: Phrase("The lamp is weak"),
    0x20: Phrase("The reflectance is beyond the guaranteed range"),
}

_SERVICE = Phrase("Measure again. If this repeats, have the instrument serviced.")
_HARDWARE = ("device-error", Phrase("The instrument reports an internal fault"), _SERVICE)
# Return code: (our code, cause, remedy).
_ERRORS: dict[int, tuple[str, str, str]] = {
    NO_DATA: ("no-data", Phrase("The instrument holds no reading"), Phrase("Measure again.")),
    50: (
        "over-range",
        Phrase("The panel is outside the instrument's range"),
        Phrase("Place it on a panel and measure again."),
    ),
    **dict.fromkeys((110, 111, 112, 181, 182), _HARDWARE),
    113: ("lamp", Phrase("The instrument's lamp did not light"), _SERVICE),
    BUSY: (
        "busy",
        Phrase("The instrument is busy"),
        Phrase("Wait a few seconds and measure again."),
    ),
    120: (
        "calibration-failed",
        Phrase("The calibration failed"),
        Phrase("Check that the standard is the right one and clean, and calibrate again."),
    ),
    NOT_CALIBRATED: (
        "calibration-due",
        Phrase("The instrument needs a calibration"),
        Phrase("Calibrate it, then measure again."),
    ),
    131: (
        "no-white-data",
        Phrase("The instrument lacks the data of its white plate"),
        Phrase("Load them with the vendor's software, and calibrate again."),
    ),
    TILTED: (
        "tilt",
        Phrase("The instrument was tilted"),
        Phrase("Set it flat on the panel, with all its pins touching, and measure again."),
    ),
    180: (
        "battery",
        Phrase("The instrument's battery is too low"),
        Phrase("Charge it, and measure again."),
    ),
}


def error_for(code: int, function: str) -> InstrumentError:
    """Releases of the SDK differ, so any code may come."""

    def cause(text: str) -> str:
        return Phrase("{cause} ({function}: {code})", cause=text, function=function, code=code)

    if code in (NO_INSTRUMENT, NOT_CONNECTED):
        return Disconnected(
            cause(Phrase("The instrument does not answer")),
            Phrase(
                "Check the cable, close other programs that use the instrument, "
                "switch it off and on, and measure again."
            ),
        )
    if code == TIMED_OUT:
        return InstrumentTimeout(cause(Phrase("The instrument does not answer")))
    if code not in _ERRORS:
        return DeviceError(cause(Phrase("The instrument reports an error")))
    ours, text, remedy = _ERRORS[code]
    return DeviceError(cause(text), remedy, code=ours)


def warnings_in(bits: int) -> list[str]:
    """Each keeps its raw bit, since the vendor's own tables disagree on two of them."""
    raised = (1 << place for place in range(32) if bits >> place & 1)
    return [f"{_WARNINGS.get(bit, 'An unknown warning')} (0x{bit:02X})" for bit in raised]


def angles_missing_from(mask: int) -> list[int]:
    return [angle for index, angle in enumerate(ANGLES) if not mask >> index & 1]
