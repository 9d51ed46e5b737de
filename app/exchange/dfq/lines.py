"""The format's keyed lines. No I/O."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from app.exchange.dfq.characteristics import Characteristic

ENCODING = "windows-1252"
_LONGEST = {"K1001": 30, "K1002": 80, "K1004": 20, "K1900": 255, "K2001": 20, "K2002": 80}
_LONGEST |= {"K0006": 14, "K0009": 255, "K0014": 40}
_LONGEST_NUMBER = 22
# Line ends, and the separators of compact rows.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")
_NO_LIMIT, _LIMIT, _NATURAL_BOUND = 0, 1, 2

Fields = Mapping[str, object]


def fits(key: str, text: str) -> bool:
    return len(text) <= _LONGEST.get(key, len(text))


def _cleaned(fields: Fields) -> dict[str, str]:
    texts = {key: _CONTROLS.sub(" ", str(v)) for key, v in fields.items() if v not in (None, "")}
    return {k: t if fits(k, t) else t[: _LONGEST[k] - 1] + "…" for k, t in texts.items()}


def as_written(key: str, text: str) -> bytes:
    return encoded(_cleaned({key: text})[key])


def survives(key: str, text: str) -> bool:
    return as_written(key, text).decode(ENCODING) == text


def spelt_out(text: str) -> str:
    """With escapes for the characters that the code page lacks."""
    return text.encode(ENCODING, "backslashreplace").decode(ENCODING)


def keyed(index: int, fields: Fields) -> str:
    return "".join(f"{key}/{index} {text}\r\n" for key, text in _cleaned(fields).items())


def header(characteristic_count: int) -> str:
    return f"K0100 {characteristic_count}\r\n"


def _exact(value: float | None) -> str | None:
    return None if value is None else np.format_float_positional(value, trim="0")[:_LONGEST_NUMBER]


def description(index: int, characteristic: Characteristic) -> str:
    lower, upper = characteristic.lower, characteristic.upper
    lower_kind = _NO_LIMIT if lower is None else _LIMIT
    if characteristic.never_negative:
        lower, lower_kind = 0.0, _NATURAL_BOUND
    fields = {
        "K2001": characteristic.number,
        "K2002": characteristic.name,
        "K2004": 0,
        "K2022": 3,
        "K2101": "0.0",
        "K2110": _exact(lower),
        "K2111": _exact(upper),
        "K2120": lower_kind,
        "K2121": _NO_LIMIT if upper is None else _LIMIT,
    }
    return keyed(index, fields)


def value_text(value: float, characteristic: Characteristic) -> str:
    """Six decimals, or all of them where rounding would carry the value across a limit."""
    text = f"{value:z.6f}"
    if characteristic.admits(float(text)) == characteristic.admits(value):
        return text
    return str(_exact(value))


def measurement(
    first_index: int,
    characteristics: Sequence[Characteristic],
    values: Sequence[float],
    on_each: Fields,
    on_first: Fields,
) -> str:
    shared = _cleaned({"K0002": 0, **on_each}).items()
    blocks = [
        f"K0001/{index} {value_text(value, characteristic)}\r\n"
        + "".join([f"{key}/{index} {text}\r\n" for key, text in shared])
        for index, (characteristic, value) in enumerate(
            zip(characteristics, values, strict=True), first_index
        )
    ]
    blocks[0] += keyed(first_index, on_first)
    return "".join(blocks)


def encoded(text: str) -> bytes:
    return text.encode(ENCODING, "replace")
