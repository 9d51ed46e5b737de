"""Calls into X-Rite's library. It has no handles, and tells of an unplugging only when asked."""

from collections.abc import Sequence
from typing import Any

from drivers.errors import Disconnected, InstrumentError
from drivers.sdk.host import Argument, Kind, Library, NoSuchFunction
from drivers.sdk.instrument import GOODBYE_S, printable, unexpected
from drivers.xrite import interface as sdk
from formulas.phrases import Phrase

_MOST_COUNTED = 1000


class Connection:
    def __init__(self, library: Library) -> None:
        self._library = library

    def open(self) -> None:
        # Only for the log of calls.
        self.optional("GetInterfaceVersion", returns="text")
        self.optional("SetOption", "Connection_Method", "USB", returns="bool")
        if not self.flag("Connect"):
            raise self._disconnected()

    def close(self) -> None:
        self._library.call("Disconnect", returns="bool", timeout_s=GOODBYE_S)

    def flag(self, name: str, *arguments: Argument) -> bool:
        return bool(self._library.call(name, *arguments, returns="bool"))

    def text(self, name: str, *arguments: Argument) -> str:
        return str(self._library.call(name, *arguments, returns="text"))

    def number(self, name: str, *arguments: Argument) -> int:
        return int(self._library.call(name, *arguments))

    def indexes(self, counting_function: str) -> range:
        count = self.number(counting_function)
        if not 0 <= count <= _MOST_COUNTED:
            raise unexpected(f"{counting_function} is {count}")
        return range(count)

    def value(self, spectral_set: int, band: int) -> float:
        return float(self._library.call("GetSpectralData", spectral_set, band, returns="float"))

    def optional(self, name: str, *arguments: Argument, returns: Kind) -> Any:
        """None if this library lacks the function."""
        try:
            return self._library.call(name, *arguments, returns=returns)
        except NoSuchFunction:
            return None

    def choose_trigger(self, modes: Sequence[str]) -> None:
        """An instrument that offers none of these is left as it is."""
        offered = sdk.listed(
            self.optional("GetSettingOptions", "Reading_Mode", returns="text") or ""
        )
        if mode := next((each for each in modes if each in offered), None):
            self.optional("SetOption", "Reading_Mode", mode, returns="bool")

    def require_link(self) -> None:
        if not self.flag("IsConnected"):
            raise self._disconnected()

    def last_error(self) -> str:
        """Its code and its words, or nothing. It may be left over from any earlier call."""
        code = self.optional("GetLastErrorCode", returns="int")
        if code == 0:
            return ""
        words = printable(self.optional("GetLastErrorString", returns="text") or "")
        return f"{code or ''} {words}".strip()

    def failure_of(self, function: str) -> InstrumentError:
        error = self.last_error()
        self.require_link()
        return sdk.error_for(function, error)

    def _disconnected(self) -> Disconnected:
        return Disconnected(Phrase("The instrument does not answer"))
