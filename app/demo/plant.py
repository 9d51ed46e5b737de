"""What the simulated plant makes, and the example limits that it works to."""

from app.rules.schemas.plans import NewNeighbours, NewPlan, NewZone
from app.rules.schemas.profiles import NewProfile
from app.scoring.tolerance import Tolerance
from drivers.paint import PAINTS

EXAMPLE = "Example limits for simulated paint, not a standard."
SUPERVISOR = "demo-supervisor"
MES = "demo-mes"

OPERATOR_STATION, AUTOMATIC_STATION, REPAIR_STATION = STATIONS = ("line-1", "line-2", "repair-bay")

COLOURS = {
    "SILVER": PAINTS["silver-metallic"],
    "BLUE": PAINTS["blue-metallic"],
    "RED": PAINTS["red-pearl"],
    "WHITE": PAINTS["white-pearl"],
    "BLACK": PAINTS["black-solid"],
}
DRIFTING_COLOUR = "BLUE"
TROUBLESOME_COLOUR = "SILVER"
CHECK_TILE = PAINTS["white-solid"].panel()


def _profile(name: str, average: float, maximum: float) -> NewProfile:
    tolerance = Tolerance(average=average, maximum=maximum, warning=0.8)
    return NewProfile(name=name, tolerance=tolerance, comment=EXAMPLE)


PAINTED_PART = _profile("example-painted-part", 1.4, 2.0)
ADD_ON_PART = _profile("example-add-on-part", 1.9, 2.7)
HARMONY = _profile("example-harmony", 1.5, 2.2)
# What the add-on parts' limits become halfway through the history.
TIGHTER_ADD_ON = Tolerance(average=1.7, maximum=2.4, warning=0.8)

BUMPER, BONNET, WING, FRONT_DOOR, REAR_DOOR, QUARTER = ZONES = (
    "front bumper",
    "bonnet",
    "left front wing",
    "left front door",
    "left rear door",
    "left quarter",
)
_NEIGHBOURS = (
    (BUMPER, WING),
    (BONNET, WING),
    (WING, FRONT_DOOR),
    (FRONT_DOOR, REAR_DOOR),
    (REAR_DOOR, QUARTER),
)
PLAN = NewPlan(
    model="Demo saloon",
    zones=[
        NewZone(name=name, tolerance=ADD_ON_PART.name if name == BUMPER else None) for name in ZONES
    ],
    neighbours=[NewNeighbours(zones=pair, tolerance=HARMONY.name) for pair in _NEIGHBOURS],
    comment=EXAMPLE,
)
