"""Where zones go on the car drawing: from above, nose to the left, so its left side is below."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from app.rules.schemas.plans import Position

WIDTH, HEIGHT = 1000, 480
_MIDDLE, _SIDE, _OUTSIDE = 0.0, 0.3, 0.41
_CLEARANCE = 75
_MARGIN = 24

# Words; then the distance from the nose, the same if it is a rear one, and from the centre line.
_PANELS = (
    ({"mirror"}, 0.34, 0.34, _OUTSIDE),
    ({"fuel", "flap", "filler"}, 0.89, 0.89, _SIDE - 0.04),
    ({"sill", "rocker", "skirt"}, 0.52, 0.52, _OUTSIDE),
    ({"bumper", "fascia"}, 0.07, 0.935, _MIDDLE),
    ({"bonnet", "hood"}, 0.225, 0.225, _MIDDLE),
    ({"roof"}, 0.57, 0.57, _MIDDLE),
    ({"boot", "trunk", "tailgate", "liftgate", "hatch", "decklid", "spoiler"}, 0.81, 0.81, _MIDDLE),
    ({"wing", "fender"}, 0.225, 0.78, _SIDE),
    ({"door"}, 0.43, 0.6, _SIDE),
    ({"quarter", "side"}, 0.78, 0.78, _SIDE),
)
_REAR, _RIGHT = {"rear", "back", "rl", "rr"}, {"right", "rh", "r", "fr", "rr"}
_LEFT = {"left", "lh", "l", "fl", "rl"}
# For names that say nothing: round the car, then down its middle, then in between.
_SPARE = [
    *((x, 0.5 + _SIDE) for x in (0.225, 0.43, 0.6, 0.78)),
    *((x, 0.5 - _SIDE) for x in (0.78, 0.6, 0.43, 0.225)),
    *((x, 0.5) for x in (0.07, 0.225, 0.4, 0.57, 0.75, 0.935)),
    *((column / 12, row / 6) for row in range(1, 6) for column in range(1, 12)),
]


@dataclass(frozen=True)
class Spot:
    x: float
    y: float


def _spot(x: float, y: float) -> Spot:
    return Spot(
        round(min(max(x * WIDTH, _MARGIN), WIDTH - _MARGIN)),
        round(min(max(y * HEIGHT, _MARGIN), HEIGHT - _MARGIN)),
    )


def _suggested_by(name: str) -> Spot | None:
    words = set(re.findall(r"[a-z]+", name.lower()))
    panel = next((panel for panel in _PANELS if words & panel[0]), None)
    if panel is None:
        return None
    _, front, rear, offset = panel
    if offset == _MIDDLE and words & (_LEFT | _RIGHT):
        offset = 0.17
    return _spot(rear if words & _REAR else front, 0.5 + (-offset if words & _RIGHT else offset))


def _distance(one: Spot, other: Spot) -> float:
    return math.hypot(one.x - other.x, one.y - other.y)


def place_zones(zones: Sequence[tuple[str | None, Position | None]]) -> list[Spot]:
    """A plan's own position wins; then what the name suggests; then a free place."""
    spots = {i: _spot(at.x, at.y) for i, (_, at) in enumerate(zones) if at}

    def is_free(spot: Spot) -> bool:
        return all(_distance(spot, taken) >= _CLEARANCE for taken in spots.values())

    suggested = [_suggested_by(name or "") for name, _ in zones]
    for index, spot in enumerate(suggested):
        if index not in spots and spot and is_free(spot):
            spots[index] = spot
    spare = [_spot(*place) for place in _SPARE]
    for index, wish in enumerate(suggested):
        if index not in spots:
            order = sorted(spare, key=lambda spot: _distance(spot, wish)) if wish else spare
            spots[index] = next(filter(is_free, order), spare[index % len(spare)])
    return [spots[index] for index in range(len(zones))]
