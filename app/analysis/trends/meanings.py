"""What the place of a drift means on the shop floor, and whom to ask about it."""

from collections.abc import Iterable

from app.analysis.trends.alarms import DriftAlarm
from app.analysis.trends.origins import Origin
from app.analysis.trends.suspects import Factor

_MEANINGS = {
    Factor.LOT: "One lot alone points to the paint: ask the mixing room or the paint's supplier.",
    Factor.ZONE: "One zone alone points to how it is sprayed: ask whoever looks after its robot.",
    Factor.STATION: "One station alone points to its booth or its instrument: "
    "ask its operator to check the tile.",
    Factor.INSTRUMENT: "One instrument alone points to the measuring, not to the paint: "
    "ask its operator to calibrate it and check the tile.",
    Factor.SHIFT: "One shift alone points to a way of working: ask that shift's leader.",
    Factor.ALL: "Every lot, zone and station has moved, which points to the booth or the oven: "
    "ask the paint shop's process engineer.",
}
_UNKNOWN = "The readings do not show where it comes from: ask the paint shop's process engineer."


def meaning_of_origin(origin: Origin) -> str:
    """Empty if nothing stands out."""
    return _meaning(candidate.factor for candidate in origin.candidates)


def meaning_of_alarm(alarm: DriftAlarm) -> str:
    found = meaning_of_origin(alarm.origin) if alarm.origin else ""
    return found or _meaning(filter(None, [alarm.factor])) or _UNKNOWN


def _meaning(factors: Iterable[Factor]) -> str:
    """Of the likeliest place."""
    return next((_MEANINGS[factor] for factor in factors), "")
