"""Numbers as people and programs write them."""

import math
import re
from collections.abc import Sequence

from app.core.errors import BadInput
from app.files.drafts import quoted
from app.files.geometry import plain

_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?")
# Konica Minolta writes these for "nothing".
_BLANK = ("", "---", "----", "-----", "------")
# A workbook's reader adds the cell's address.
NOT_CALCULATED = "#FORMULA"
_ERROR_VALUE = re.compile(
    r"(#(?:N/A|NV|FORMULA|GETTING_DATA|[A-Z¡¿][A-Z/0]+[!?])|Err:\d+)(?: in (cell [A-Z]+\d+))?"
)


def is_blank(cell: str) -> bool:
    return cell.strip() in _BLANK


def parse_number(cell: str) -> float | None:
    """No measured value reaches a thousand, so a comma is always a decimal comma."""
    spelt = plain(cell).removeprefix("'")
    if not _NUMBER.fullmatch(spelt):
        return None
    value = float(spelt.replace(",", "."))
    return value if math.isfinite(value) else None


def plain_numbers(cells: Sequence[str]) -> list[float] | None:
    """The quick way for a run of ordinary numbers; None when any cell needs a closer look."""
    joined = "".join(cells)
    # Python alone reads 1_0 as ten.
    if "_" in joined:
        return None
    try:
        values = list(map(float, [c.replace(",", ".") for c in cells] if "," in joined else cells))
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None


def number_at(cell: str, where: str) -> float:
    value = parse_number(cell)
    if value is None:
        raise not_a_number(cell, where)
    return value


def is_error_value(cell: str) -> bool:
    """What a spreadsheet shows where it has no value, such as #N/A."""
    return cell[:1] in "#E" and bool(_ERROR_VALUE.fullmatch(cell))


def refuse_error_value(cell: str, where: str) -> None:
    if is_error_value(cell):
        raise not_a_number(cell, where)


def not_a_number(cell: str, where: str) -> BadInput:
    if error := _ERROR_VALUE.fullmatch(cell.strip()):
        fault = f"holds the error {error[1]}"
        if error[1] == NOT_CALCULATED:
            fault = (
                "holds a formula that was never calculated; open the workbook in a spreadsheet "
                "program, recalculate it and save it"
            )
        return BadInput(f"{where}: {error[2] or 'the cell'} {fault}")
    found = "the value is missing" if is_blank(cell) else f"{quoted(cell.strip())} is not a number"
    return BadInput(f"{where}: {found}")


def number_list(cells: Sequence[str], where: str) -> list[float]:
    return plain_numbers(cells) or [
        number_at(cell, f"{where}, value {position}") for position, cell in enumerate(cells, 1)
    ]
