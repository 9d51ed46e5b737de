"""What can go wrong with an instrument, each with a stable code and what to do about it."""

from formulas.phrases import Phrase


class InstrumentError(Exception):
    """No reading was taken. Programs switch on `code`; operators read `cause` and `remedy`."""

    code = "instrument-error"
    remedy: str = Phrase("Measure again.")

    def __init__(self, cause: str, remedy: str | None = None, *, code: str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy or self.remedy
        self.code = code or self.code

    def __str__(self) -> str:
        return f"{self.cause.rstrip('.')}. {self.remedy}"


class InstrumentTimeout(InstrumentError):
    code = "timeout"
    remedy = Phrase("Check that the instrument is switched on and connected, then measure again.")


class Disconnected(InstrumentError):
    code = "disconnected"
    remedy = Phrase("Check the cable and the instrument's power, then measure again.")


class MalformedReply(InstrumentError):
    code = "malformed-reply"
    remedy = Phrase("Measure again. If this repeats, check the cable and the baud rate.")


class StaleReading(InstrumentError):
    code = "stale-reading"
    remedy = Phrase("Measure again. If this repeats, restart the instrument.")


class DeviceError(InstrumentError):
    """The instrument itself refused. Known reasons carry their own code, such as `tilt`."""

    code = "device-error"
    remedy = Phrase("Measure again. If this repeats, look the error up in the instrument's manual.")


class BadAddress(InstrumentError, ValueError):
    code = "bad-address"
    remedy = "Write DRIVER:ADDRESS, such as multiangle:/dev/ttyUSB0 or multiangle:sim."


class NotSupported(InstrumentError):
    code = "not-supported"
    remedy = Phrase("Use the instrument's own controls or software for this.")


class LibraryError(InstrumentError):
    """A vendor's library is missing, cannot be loaded, or is not what the driver expects."""

    code = "library-unusable"


class LibraryCrashed(LibraryError):
    code = "library-crashed"
    remedy = Phrase("Check that the instrument is plugged in, and measure again.")
