"""Dates and times in their many spellings. The order of day and month is never guessed."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from app.core.schema import utc_now
from app.files.drafts import quoted
from app.files.geometry import plain
from app.files.options import DateOrder

_MONTH_NAMES = (
    "jan|ene feb|fév mar|mär|mrz apr|avr|abr may|mai jun|juin jul|juil aug|aoû|ago sep oct|okt nov "
    "dec|dez|déc|dic"
)
_MONTHS = {
    name: number
    for number, names in enumerate(_MONTH_NAMES.split(), 1)
    for name in names.split("|")
}
_CLOCK = re.compile(
    r"(?:t|,? )(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)? ?"
    r"(z|utc|gmt|[-+]\d\d:?\d\d)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.年년] ?(\d{1,2})[-/.月월] ?(\d{1,2})[日일.]?")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?!\d)")
_DAY_MONTH = re.compile(r"(\d{1,2})[-. ]+([a-zäéû]{3,9})[-., ]+(\d{4}|\d\d)")
_MONTH_DAY = re.compile(r"([a-z]{3,9})\.? (\d{1,2}),? (\d{4})")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
# C's ctime() and the date command put the year last: Sep 14 10:15:00 2026.
_YEAR_AFTER_CLOCK = re.compile(r"(.+?) (\d{1,2}:\d\d(?::\d\d)?(?: utc| gmt| [-+]\d{4})?) (\d{4})")
# Other zones' short names, such as CST, mean several.
_OFFSETS = {"cet": "+0100", "mez": "+0100", "cest": "+0200", "mesz": "+0200", "jst": "+0900"}
_ZONE_NAME = re.compile(rf"\b(?:{'|'.join(_OFFSETS)})\b")
_CLOCK_ALONE = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m|uhr|h)?")
# Chinese, Japanese and Korean put the half of the day before the clock; Spanish writes `p. m.`.
_HALF_FIRST = re.compile(
    r" ?(?:(上午|午前|오전)|下午|午後|오후) ?(\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?)"
)
_DOTTED_HALF = re.compile(r"(?<![a-z])([ap])\. ?m\.?")
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001
_EXCEL_DAYS = (25_569, 109_575)
_UNIX_SECONDS = (1e8, 7e9)


class UnclearTime(ValueError):
    pass


def evident_order(texts: Iterable[str]) -> DateOrder | None:
    """One date such as 31/01/2026 settles the order for its whole file."""
    orders: set[DateOrder] = set()
    dated = {text for text in texts if _YEAR_LAST.match(text)}
    if all(map(_year_first, dated)) and any(map(_is_likelier_year_first, dated)):
        return None
    for text in dated:
        if match := _YEAR_LAST.match(text):
            if int(match[1]) > 12:
                orders.add("dmy")
            if int(match[3]) > 12:
                orders.add("mdy")
    return orders.pop() if len(orders) == 1 else None


def _year_first(text: str) -> date | None:
    if (match := _YEAR_LAST.match(text)) and len(match[1]) == len(match[4]) == 2:
        with suppress(ValueError):
            day = date(2000 + int(match[1]), int(match[3]), int(match[4]))
            return day if day <= utc_now().date() + timedelta(days=1) else None
    return None


def could_be_year_first(text: str) -> bool:
    """As 14/09/26 could. With dots it is the habit of too many countries to remark on."""
    return _year_first(text) is not None and "." not in text[:8]


def _is_likelier_year_first(text: str) -> bool:
    """26/09/14 is a date of 2026 as likely as one of 2014."""
    if not ((day := _year_first(text)) and (match := _YEAR_LAST.match(text))):
        return False
    year_last, this_year = 2000 + int(match[4]), utc_now().year
    long_ago = min(day.year, this_year - 1) if match[2] == "." else day.year
    return year_last < long_ago or this_year < year_last < 2070


def looks_like_time(text: str) -> bool:
    return not text.replace(".", "").isdigit() and rough_moment(text) is not None


def is_clock(text: str) -> bool:
    return bool(_CLOCK_ALONE.fullmatch(_with_am_or_pm(plain(text)).strip()))


def _with_am_or_pm(spelt: str) -> str:
    spelt = _HALF_FIRST.sub(lambda found: f" {found[2]} {'am' if found[1] else 'pm'}", spelt)
    return _DOTTED_HALF.sub(r"\1m", spelt)


def without_clock(text: str) -> str:
    return re.sub(r"[T ]0?0:00(?::00)?$", "", text)


def rough_moment(text: str) -> datetime | None:
    """For the gap between two times of one file, which no order of day and month changes."""
    for order in ("dmy", "mdy"):
        with suppress(ValueError, LookupError, OverflowError):
            moment = _as_written(text, order)
            return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None


def parse_time(text: str, order: DateOrder | None, zone: ZoneInfo) -> datetime:
    """Raises UnclearTime. A time without an offset is in `zone`."""
    try:
        moment = _as_written(text, order)
    except UnclearTime:
        raise
    except (ValueError, LookupError, OverflowError):
        raise UnclearTime(f"{quoted(text)} is not a date; write it as 2026-04-03 14:30") from None
    if not 1970 <= moment.year < 2200:
        raise UnclearTime(f"{quoted(text)} is not between the years 1970 and 2200")
    return moment if moment.tzinfo else moment.replace(tzinfo=zone)


def spelling_free(text: str) -> object:
    """Equal for two spellings of one minute, whichever way round they put day and month."""
    if moment := rough_moment(text):
        return moment.year, *sorted((moment.month, moment.day)), moment.hour, moment.minute
    return text


def falls_in_clock_change(moment: datetime) -> bool:
    return moment.utcoffset() != moment.replace(fold=1).utcoffset()


def _as_written(text: str, order: DateOrder | None) -> datetime:
    if re.fullmatch(r"\d+(?:[.,]\d+)?", text) and len(text.split(".")[0]) != 8:
        return _from_count(float(text.replace(",", ".")))
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        spelt = _WEEKDAY.sub("", plain(text)).replace(" time: ", " ").removesuffix(" uhr")
    spelt = _ZONE_NAME.sub(lambda name: _OFFSETS[name[0]], _with_am_or_pm(spelt))
    if match := _YEAR_AFTER_CLOCK.fullmatch(spelt):
        spelt = f"{match[1]} {match[3]} {match[2]}"
    clock = _CLOCK.search(spelt)
    year, month, day = _date(spelt[: clock.start()] if clock else spelt, order)
    year += 0 if year >= 100 else 2000 if year < 70 else 1900
    return datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T{_iso_clock(clock)}")


def _from_count(count: float) -> datetime:
    if _EXCEL_DAYS[0] <= count < _EXCEL_DAYS[1]:
        return _EXCEL_EPOCH + timedelta(seconds=round(count * 86_400))
    for seconds in (count, count / 1000):
        if _UNIX_SECONDS[0] <= seconds < _UNIX_SECONDS[1]:
            return datetime.fromtimestamp(seconds, UTC)
    raise ValueError(count)


def _date(spelt: str, order: DateOrder | None) -> tuple[int, int, int]:
    if match := _YEAR_FIRST.fullmatch(spelt):
        return int(match[1]), int(match[2]), int(match[3])
    if match := _DAY_MONTH.fullmatch(spelt):
        year, day = (1, 3) if order == "ymd" and len(match[3]) == 2 else (3, 1)
        return int(match[year]), _MONTHS.get(match[2][:4]) or _MONTHS[match[2][:3]], int(match[day])
    if match := _MONTH_DAY.fullmatch(spelt):
        return int(match[3]), _MONTHS[match[1][:3]], int(match[2])
    if not (match := _YEAR_LAST.fullmatch(spelt)):
        raise ValueError(spelt)
    first, second, year = int(match[1]), int(match[3]), int(match[4])
    if order == "ymd" and len(match[4]) == 2:
        return first, second, year
    if order is None and _is_likelier_year_first(spelt):
        raise UnclearTime(
            f"the date {quoted(spelt)} could have its year first or last; give --date-order "
            "ymd, dmy or mdy"
        )
    # No country writes the month first with dots.
    if order in (None, "ymd") and match[2] != "." and first != second:
        raise UnclearTime(
            f"the date {quoted(spelt)} could be day or month first; give --date-order dmy or mdy"
        )
    return (year, first, second) if order == "mdy" else (year, second, first)


def _iso_clock(clock: re.Match[str] | None) -> str:
    if clock is None:
        return "00:00"
    hour, minute, second, fraction, half, offset = clock.groups()
    hours = int(hour) % 12 + 12 * (half == "pm") if half and int(hour) <= 12 else int(hour)
    zone = "" if offset is None else offset if offset[0] in "+-" else "Z"
    return f"{hours:02}:{minute}:{second or '00'}.{fraction or '0'}{zone}"
