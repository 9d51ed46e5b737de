"""How numbers, times and addresses are written in pages."""

from datetime import datetime
from urllib.parse import quote, urlencode

from app.core.schema import utc_now
from app.rules.schemas.fields import Purpose
from app.scoring.limits import TITLES
from app.scoring.tolerance import Quantity

MISSING = "–"
_UNITS = (("d", 86400), ("h", 3600), ("min", 60))


def number(value: float | None, digits: int = 2) -> str:
    return MISSING if value is None else f"{value:z,.{digits}f}".replace("-", "−")


def signed(value: float | None, digits: int = 2) -> str:
    return MISSING if value is None else f"{value:+z.{digits}f}".replace("-", "−")


def percent(fraction: float | None, digits: int = 1) -> str:
    return MISSING if fraction is None else f"{100 * fraction:.{digits}f}\N{NO-BREAK SPACE}%"


def share(passed: int, judged: int) -> str:
    """Rounded down, so that only a yield without a fail reads 100 %."""
    return percent(1000 * passed // judged / 1000 if judged else None)


def angle(degrees: int | str | None) -> str:
    return MISSING if degrees is None else f"{degrees}°".replace("-", "−")


def ago(moment: datetime | None) -> str:
    if moment is None:
        return "never"
    seconds = (utc_now() - moment).total_seconds()
    for unit, length in _UNITS:
        if abs(seconds) >= length:
            span = f"{abs(seconds) // length:.0f} {unit}"
            return f"{span} ago" if seconds > 0 else f"in {span}"
    return "just now"


PURPOSES = {
    Purpose.PRODUCTION: "Production",
    Purpose.INCOMING: "Incoming",
    Purpose.PAINT_BATCH: "Paint batch",
    Purpose.TRIAL: "Trial",
}


def quantity(name: Quantity) -> str:
    return "Δ" + TITLES[name][1:] if name.startswith("delta_") else TITLES[name]


def url(path: str, /, *segments: object, **query: object) -> str:
    """`url("/lots", name, page=2)`: segments and values are escaped, empty values left out."""
    address = "/".join([path, *(quote(str(segment), safe="") for segment in segments)])
    given = {
        name: str(value).lower() if isinstance(value, bool) else value
        for name, value in query.items()
        if value not in (None, "")
    }
    return f"{address}?{urlencode(given, doseq=True)}" if given else address
