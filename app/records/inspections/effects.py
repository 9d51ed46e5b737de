"""Sparkle and graininess, as the instrument gave them and as plain differences.

They are shown with or without a limit, and nothing here judges them.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from app.records.inspections.packing import unpack_document
from app.records.inspections.tables import inspections
from app.rules.schemas.bodies import Body
from app.scoring.limits import SPARKLE_FIELDS
from app.scoring.reading import Reading
from app.scoring.tolerance import Quantity
from app.standards.masters.store import get_master

_ORDER = [*SPARKLE_FIELDS, Quantity.GRAININESS]
_DOCUMENTS = select(
    *inspections.c["id", "master", "master_version", "instrument_class", "document"]
)


class Effect(NamedTuple):
    quantity: Quantity
    angle: int | None

    @property
    def title(self) -> str:
        name = self.quantity.replace("_", " ").capitalize()
        return name if self.angle is None else f"{name} at {self.angle}°"

    @property
    def short_title(self) -> str:
        name = self.quantity.removeprefix("sparkle_").capitalize()
        return name if self.angle is None else f"{name} {self.angle}°"


Effects = dict[Effect, float]


@dataclass(frozen=True)
class Compared:
    """A reading's values, and those of its master or its neighbour."""

    own: Effects
    reference: Effects

    @property
    def differences(self) -> Effects:
        shared = (effect for effect in self.own if effect in self.reference)
        return {effect: self.own[effect] - self.reference[effect] for effect in shared}


@dataclass(frozen=True)
class BodyEffects:
    columns: list[Effect]
    zones: list[tuple[str | None, Compared]]
    # The second zone against the first.
    pairs: list[tuple[tuple[str, str], Compared]]


def in_order(effects: Iterable[Effect]) -> list[Effect]:
    return sorted(set(effects), key=lambda it: (_ORDER.index(it.quantity), it.angle or 0))


def against_masters(connection: Connection, ids: Collection[int]) -> dict[int, Compared]:
    """Of those inspections that have any such value, against the version that judged them."""

    @cache
    def of_master(code: str, version: int, instrument_class: str) -> Effects:
        readings = get_master(connection, code, version).readings
        return next((_of(it) for it in readings if it.instrument_class == instrument_class), {})

    found = {}
    for row in connection.execute(_DOCUMENTS.where(inspections.c.id.in_(ids))).all() if ids else ():
        if own := _described(unpack_document(row.document)["reading"]):
            master = of_master(row.master, row.master_version, row.instrument_class)
            found[row.id] = Compared(own, master)
    return found


def body_effects(connection: Connection, body: Body) -> BodyEffects:
    """Of its zones' latest valid readings, and of the pairs whose colours could be compared."""
    shown = [(z.name, z.latest.id) for z in body.zones if z.latest and z.latest.angles]
    scored = [(pair.zones, pair.inspection_ids) for pair in body.neighbours if pair.result]
    ids = {each for _, each in shown} | {each for _, both in scored for each in both if each}
    found = against_masters(connection, ids)
    return BodyEffects(
        in_order(effect for each in found.values() for effect in each.own),
        [(name, found[each]) for name, each in shown if each in found],
        [
            (zones, Compared(found[second].own, found[first].own))
            for zones, (first, second) in scored
            if first in found and second in found
        ],
    )


def _of(reading: Reading) -> Effects:
    return _described(reading.model_dump(mode="json", include={"sparkle", "graininess"}))


def _described(reading: Mapping[str, Any]) -> Effects:
    """From a reading's JSON, which spares unpacking its spectra. Zero is a value."""
    given = {
        Effect(quantity, int(angle)): sparkle.get(name)
        for quantity, name in SPARKLE_FIELDS.items()
        for angle, sparkle in (reading.get("sparkle") or {}).items()
    } | {Effect(Quantity.GRAININESS, None): reading.get("graininess")}
    return {effect: value for effect in in_order(given) if (value := given[effect]) is not None}
