"""The `TARGET?name=value&...` addresses that drivers are opened with."""

import math
from collections.abc import Collection
from urllib.parse import unquote

from drivers.errors import BadAddress


class Address:
    """A target and its options. A misspelt option is refused: it would silently do nothing."""

    def __init__(self, text: str) -> None:
        self.target, _, query = text.partition("?")
        self.options: dict[str, str] = {}
        for pair in filter(None, query.split("&")):
            name, _, value = pair.partition("=")
            if not value or name in self.options:
                raise BadAddress(
                    f"Option {name!r} needs exactly one value", "Write options as ?a=1&b=2."
                )
            self.options[name] = unquote(value)

    def allow_only(self, known: Collection[str]) -> None:
        for name in self.options:
            if name not in known:
                raise BadAddress(
                    f"{self.target!r} has no option {name!r}",
                    f"Its options are: {', '.join(known)}.",
                )

    def number(self, name: str, default: float, *, lowest: float, highest: float) -> float:
        try:
            value = float(self.options.get(name, default))
        except ValueError:
            value = math.nan
        if not lowest <= value <= highest:
            raise self._refuse(name, f"a number from {lowest:g} to {highest:g}")
        return value

    def whole_number(self, name: str, *, lowest: int, highest: int) -> int | None:
        if name not in self.options:
            return None
        try:
            value = int(self.options[name])
        except ValueError:
            value = lowest - 1
        if not lowest <= value <= highest:
            raise self._refuse(name, f"a whole number from {lowest} to {highest}")
        return value

    def choice(self, name: str, choices: Collection[str]) -> str | None:
        if name in self.options and self.options[name] not in choices:
            raise self._refuse(name, " or ".join(choices))
        return self.options.get(name)

    def _refuse(self, name: str, expected: str) -> BadAddress:
        return BadAddress(f"Option {name} cannot be {self.options[name]!r}", f"Give {expected}.")
