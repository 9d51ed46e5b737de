"""How each body comes out of the paint shop. Offsets are in AUDI2000 units."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from app.demo import plant
from app.rules.schemas.orders import NewOrder
from drivers.paint import Offset, Panel
from drivers.paint.panel import Floats

Flaws = Mapping[str, Offset]

HISTORY_BODIES = 130
_COLOUR_SEQUENCE = (
    *("SILVER", "BLUE", "WHITE", "SILVER", "BLUE"),
    *("RED", "SILVER", "BLUE", "BLACK", "RED"),
)
_BODIES_PER_LOT = 5
_LOT_SPREAD, _BODY_SPREAD, _PANEL_SPREAD = 0.08, 0.04, 0.06
# Counted in bodies of the drifting colour, which has 39 in the history.
_DRIFT_BEGINS, _DRIFT_LEVELS_OFF = 20, 36
_DRIFT = Offset(lightness=1.1, chroma=-0.3)

# Each panel is within its own limits, on opposite sides of the master.
MISMATCHED_BUMPER: Flaws = {plant.BUMPER: Offset(flop=-1.2), plant.WING: Offset(flop=0.7)}
DARK_DOOR: Flaws = {plant.FRONT_DOOR: Offset(lightness=-1.7, flop=0.5)}
_FLAWS_BY_NUMBER: Mapping[int, Flaws] = {
    15: MISMATCHED_BUMPER,
    32: {plant.BONNET: Offset(hue=1.8)},
    58: DARK_DOOR,
    69: MISMATCHED_BUMPER,
    85: {plant.QUARTER: Offset(chroma=-1.7)},
    112: {plant.REAR_DOOR: Offset(hue=-1.7)},
    # Just enough to tip the drifting colour over its limit.
    124: {plant.BONNET: Offset(lightness=0.45)},
    125: DARK_DOOR,
    126: MISMATCHED_BUMPER,
}
_SPRAY_FAULTS = (
    Offset(flop=1.5),
    Offset(hue=1.15),
    Offset(lightness=-1.2),
    Offset(chroma=1.3),
    Offset(flop=-1.3),
    Offset(hue=-1.6),
    Offset(lightness=1.55),
)


@dataclass(frozen=True)
class PaintedBody:
    part: str
    colour: str
    lot: str
    offset: Offset
    flaws: Flaws

    @property
    def order(self) -> NewOrder:
        return NewOrder(part=self.part, model=plant.PLAN.model, master=self.colour, batch=self.lot)

    def repainted(self) -> "PaintedBody":
        return replace(self, flaws={})


class PaintShop:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._number = 0
        self._painted: Counter[str] = Counter()
        self._lots: dict[str, tuple[str, Floats]] = {}
        self._spray_faults = cycle(_SPRAY_FAULTS)
        self._faulty_zones = cycle(plant.ZONES[1:])

    def next_body(self) -> PaintedBody:
        number, self._number = self._number, self._number + 1
        colour = _COLOUR_SEQUENCE[number % len(_COLOUR_SEQUENCE)]
        count = self._painted[colour]
        if count % _BODIES_PER_LOT == 0:
            lot = f"{colour}-L{count // _BODIES_PER_LOT + 1:02}"
            self._lots[colour] = lot, self._scatter(_LOT_SPREAD)
        self._painted[colour] += 1
        flaws = _FLAWS_BY_NUMBER.get(number, {})
        # The history needs many to learn from; later ones would only pile up undecided.
        faulty = count % (2 if number < HISTORY_BODIES else 8) == 1
        if colour == plant.TROUBLESOME_COLOUR and faulty and not flaws:
            flaws = {next(self._faulty_zones): next(self._spray_faults)}
        return self.body(f"DEMO-{1001 + number}", colour, flaws)

    def body(self, part: str, colour: str, flaws: Flaws) -> PaintedBody:
        """A body from the colour's current lot."""
        lot, offset = self._lots[colour]
        offset = offset + self._scatter(_BODY_SPREAD)
        if colour == plant.DRIFTING_COLOUR:
            share = np.interp(self._painted[colour], (_DRIFT_BEGINS, _DRIFT_LEVELS_OFF), (0, 1))
            offset = offset + share * _DRIFT.as_array()
        return PaintedBody(part, colour, lot, Offset(*offset.tolist()), flaws)

    def offset_at(self, body: PaintedBody, zone: str) -> Offset:
        flaw = body.flaws.get(zone, Offset())
        total = body.offset.as_array() + flaw.as_array() + self._scatter(_PANEL_SPREAD)
        return Offset(*total.tolist())

    def panel(self, body: PaintedBody, zone: str) -> Panel:
        return plant.COLOURS[body.colour].panel(self.offset_at(body, zone))

    def _scatter(self, spread: float) -> Floats:
        return self._random.normal(0, spread, Offset().as_array().shape)
