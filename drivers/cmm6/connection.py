"""Calls into CM-MISDK, with return codes as errors and structures as tuples."""

import math
from contextlib import suppress
from struct import Struct
from typing import Any

from drivers.cmm6 import interface as sdk
from drivers.sdk.host import Argument, Library, NoSuchFunction
from drivers.sdk.instrument import GOODBYE_S


class Connection:
    def __init__(self, library: Library, port: bytes) -> None:
        self._library = library
        self._port = port
        self._number = 0
        self._warnings = 0

    def open(self) -> None:
        # Only for the log of calls: a later release may change the structures.
        with suppress(NoSuchFunction):
            self._library.call(f"{sdk.PREFIX}GetSDKVersion", bytearray(sdk.VERSION.size))
        number = bytearray(sdk.INT.size)
        port = bytearray(sdk.PORT.pack(self._port))
        check(self._library.call(f"{sdk.PREFIX}Connect", port, number), "Connect")
        (self._number,) = sdk.INT.unpack(number)

    def close(self) -> None:
        self._library.call(f"{sdk.PREFIX}Disconnect", self._number, timeout_s=GOODBYE_S)

    def attempt(self, name: str, *arguments: Argument) -> int:
        """Return the function's code, which is OK too when it succeeded with a warning."""
        code: int = self._library.call(sdk.PREFIX + name, self._number, *arguments)
        if code != sdk.OK_WITH_WARNING:
            return code
        if name != "GetWarning":
            # At once, as a later call may replace them.
            self._fetch_warnings()
        return sdk.OK

    def call(self, name: str, *arguments: Argument) -> None:
        check(self.attempt(name, *arguments), name)

    def get(self, name: str, layout: Struct) -> tuple[Any, ...]:
        buffer = bytearray(layout.size)
        self.call(name, buffer)
        return layout.unpack(buffer)

    def number(self, name: str) -> int:
        number: int = self.get(name, sdk.INT)[0]
        return number

    def attempt_number(self, name: str) -> tuple[int, int]:
        """Return the code, and the number that goes with OK."""
        buffer = bytearray(sdk.INT.size)
        return self.attempt(name, buffer), sdk.INT.unpack(buffer)[0]

    def optional(self, name: str) -> int | None:
        """None if this library or instrument does not say. A lost link shows in the next call."""
        try:
            code, value = self.attempt_number(name)
        except NoSuchFunction:
            return None
        return value if code == sdk.OK else None

    def data(self, name: str, angle: int, *conditions: bytearray) -> tuple[float, ...]:
        """What the library does not fill in, or has no data for, is NaN."""
        nothing = (math.nan,) * sdk.MOST_BANDS
        buffer = bytearray(sdk.DATA.pack(*nothing))
        code = self.attempt(name, sdk.DATA_TYPES[angle], *conditions, buffer)
        if code == sdk.NO_DATA:
            return nothing
        check(code, name)
        return sdk.DATA.unpack(buffer)

    def forget_warnings(self) -> None:
        self._warnings = 0

    def warnings(self) -> list[str]:
        self._fetch_warnings()
        return sdk.warnings_in(self._warnings)

    def _fetch_warnings(self) -> None:
        self._warnings |= self.number("GetWarning")


def check(code: int, function: str) -> None:
    if code not in (sdk.OK, sdk.OK_WITH_WARNING):
        raise sdk.error_for(code, function)
