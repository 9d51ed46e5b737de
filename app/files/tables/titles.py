"""Rows above and between tables: labels in pairs, a report's bare values, and group headings."""

import re
from collections.abc import Iterator, Sequence

from app.files.drafts import Context, tidy
from app.files.geometry import plain
from app.files.headings import DIFFERENCE, LABELS, STANDARD, parse_conditions, parse_heading
from app.files.numbers import is_error_value, refuse_error_value
from app.files.times import is_clock, looks_like_time, rough_moment

_STATED_ABOVE = frozenset(LABELS) - {"wavelengths", "faults", "verdict", "voided", "status"}
_KEY_AND_VALUE = re.compile(r"([^\W\d][^:=]{0,40})[:=]\s*(.+)", re.S)
_FURTHER_KEY = re.compile(r"(?: ?[;|,] *|\s+)(?=([^\W\d][\w.-]*(?: [^\W\d][\w.]*)?) ?[:=])")
_TIME_COLUMNS = (4, 8)
_KEY_ENDS = (":", "：", "=")
_OF_STANDARD = r"standard|std\.?|master|target|reference|referenz|soll|vorlage|référence|patrón"
_ROLES = {
    STANDARD: re.compile(rf"(?:{_OF_STANDARD})(?: values?| data)?"),
    DIFFERENCE: re.compile(
        r"(?:(?:colou?r|cielab|lab) |farb-?)?"
        r"(?:diff(?:erences?|érences?|erenz(?:en)?|erenz[ae])?\.?|deltas?|[δ∆]|deviations?"
        r"|abweichung(?:en)?|abstand|[ée]carts?|diferen[cç]i?as?|desviación|色差|差值)"
        r"(?: values?| data|werte)?(?: \(?(?:to|from|vs\.?|against|zu[mr]?|vo[mn]|au|à|du|del?"
        r"|al?|con|respecto al?|par rapport (?:au|à)|(?:batch|sample) ?-) ?.{1,40})?:?"
    ),
}
_FROM_STANDARD = re.compile(rf"\b(?:{_OF_STANDARD})[: ]+([^\s:)].*?)\)?$", re.I)
_INSTRUMENT = re.compile(r"byk|x-?rite|datacolor|minolta|spectro|\b(?:ma|cm|cs|ci)[- ]?[tm]?\d")


def role_of(text: str) -> str | None:
    """Whether a title or group heading says that what is under it is the standard's, or differs."""
    spelt = plain(text[:100])
    return next((role for role, words in _ROLES.items() if words.fullmatch(spelt)), None)


def roles_under(rows: Sequence[Sequence[str]], width: int) -> list[str | None]:
    """For each column. A heading reaches to the right as far as the next one in its row."""
    roles: list[str | None] = [None] * width
    for cells in rows:
        role = None
        for index in range(width):
            if index < len(cells) and cells[index].strip():
                role = role_of(cells[index])
            roles[index] = role or roles[index]
        if role_of(stated_labels(cells).get("mode", "")) == DIFFERENCE:
            return [DIFFERENCE] * width
    return roles


def is_label_row(cells: Sequence[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    if len(filled) <= 2 and filled[0].startswith(("#", "```")):
        return not filled[0][1:2].isalnum() or ":" in filled[0]
    if filled[0].endswith(_KEY_ENDS):
        return all(key for key, _ in _pairs(cells))
    return all(key and parse_heading(key) and value for key, value in _pairs(cells)) and (
        all(map(_KEY_AND_VALUE.fullmatch, filled))
    )


def stated_labels(
    cells: Sequence[str], context: Context | None = None, where: str = ""
) -> dict[str, str]:
    """The labels in a row such as `Time:, 09:43, , VIN:, 7700123`. The rest goes into a note."""
    labels: dict[str, str] = {}
    for key, value in _pairs(cells, context):
        kind = _kind(key, context)
        if role_of(whole := f"{key} {value}".strip()) == DIFFERENCE:
            labels |= {"standard": named[1]} if (named := _FROM_STANDARD.search(whole)) else {}
            continue
        if field := context and context.field_label(key.rstrip(":：= ")):
            labels.setdefault(field, "" if is_error_value(value) else tidy(value))
        if kind == "model":
            kind = "instrument" if _INSTRUMENT.search(plain(value)) else "title_model"
        if kind == "clock" and not is_clock(value):
            kind = "time"
        if kind and (kind in _STATED_ABOVE or kind == "title_model") and kind not in labels:
            if context:
                refuse_error_value(value, where)
            labels[kind] = tidy(value)
        elif context and kind != "ignore" and not field:
            context.unused_text(whole)
    return labels


def _kind(key: str, context: Context | None) -> str | None:
    name = key.rstrip(":：= ")
    heading = context.heading(name) if context else parse_heading(name)
    return heading.kind if heading else None


def _is_key(text: str, context: Context | None) -> bool:
    is_field = context is not None and context.field_label(text.rstrip(":：= ")) is not None
    return is_field or _kind(text, context) in LABELS


def _pairs(cells: Sequence[str], context: Context | None = None) -> Iterator[tuple[str, str]]:
    """Text that belongs to no key comes with an empty one."""
    filled = [text for cell in cells for text in _parts(cell.strip().lstrip("# "), context) if text]
    # A row of headings is no row of keys and values.
    are_keys = [_is_key(text, context) for text in filled]
    in_pairs = len(filled) == 2 or not any(are_keys[1::2])
    position = 0
    while position < len(filled):
        text, following = filled[position], filled[position + 1 : position + 2]
        if text.endswith(_KEY_ENDS) or (in_pairs and are_keys[position] and following):
            value = following[0] if following and not following[0].endswith(_KEY_ENDS) else ""
            position += bool(value)
            yield text, value
        elif match := _KEY_AND_VALUE.fullmatch(text):
            yield f"{match[1]}:", match[2]
        else:
            yield "", text
        position += 1


def _parts(text: str, context: Context | None) -> Iterator[str]:
    """One cell may hold several pairs, as in `VIN: 7700123  Booth: 1`."""
    start = 0
    for key in _FURTHER_KEY.finditer(text[:500]):
        has_pair = _KEY_AND_VALUE.fullmatch(text[start : key.start()])
        if has_pair and (key[0] != " " or _is_key(key[1], context)):
            yield text[start : key.start()].strip()
            start = key.end()
    yield text[start:]


def keys_over_values(keys: Sequence[str], values: Sequence[str], context: Context) -> list[str]:
    """Two rows such as `Date, VIN` over `2026-09-14, 7700123` as one row of pairs, else nothing."""
    named = [key.strip() for key in keys if key.strip()]
    known = [key for key in named if _is_key(key, context)]
    if len(known) < 2 or 2 * len(known) <= len(named) or _kind(values[0], context) in LABELS:
        return []
    if any(value.strip().endswith(_KEY_ENDS) for value in values) or any(values[len(keys) :]):
        return []
    pairs = zip(keys, values, strict=False)
    return [
        text for key, value in pairs if value.strip() for text in (f"{key.rstrip(': ')}:", value)
    ]


def report_labels(cells: Sequence[str], standard: str, context: Context) -> dict[str, str]:
    """BYK's first row has bare values: the job comes first, the model after the standard."""
    labels: dict[str, str] = {}
    previous = ""
    for index, text in enumerate(tidy(cell.strip()) for cell in cells):
        kind = None
        if not text:
            continue
        if index == 0:
            kind = "job"
        # A bare number is a time only where the time belongs.
        elif looks_like_time(text) or (index in _TIME_COLUMNS and rough_moment(text)):
            kind = "time"
        elif all(parse_conditions(text)):
            kind = "illuminant"
        elif _alike(text, standard):
            kind = "standard"
        elif _alike(previous, standard):
            kind = "model"
        if kind is None or labels.setdefault(kind, text) != text:
            context.unused_text(text)
        previous = text
    return labels


def _alike(one: str, other: str) -> bool:
    return bool(one) and plain(one).rstrip(".") == plain(other).rstrip(".")
