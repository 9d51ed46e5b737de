"""How often the right cause of a drift is named, on simulated lines with one planted cause.

    python -m benchmarks.drift_origins [RUNS]

Seeded panels from the paint model, with instrument noise, go through the server's own rules. Each
run has its own size of lots, number of zones and stations, paint, direction and beginning.
"""

import sys
from collections import Counter
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from app.analysis.trends.origins import Origin, Readings, Tile, TileQuestion, find_origin
from app.analysis.trends.suspects import Factor
from app.analysis.trends.tiles import tile_evidence
from benchmarks.drift_alarm import FIELDS, TOLERANCE, WAVELENGTHS, Run, differences, follow
from drivers.paint import PAINTS, Offset, add_noise

START = datetime(2026, 3, 2, 6, tzinfo=UTC)
HALF_A_LIMIT = TOLERANCE.average / 2
SHIFTS = ("Early", "Late", "Night")
CAUSES = (*Factor, "gradual")
_READINGS = 600


@dataclass(frozen=True)
class Planted:
    readings: Readings
    tiles: dict[str, list[tuple[datetime, np.ndarray]]]
    factor: Factor | None
    name: str | None
    first: int

    def origin(self, count: int = _READINGS) -> Origin:
        """From the first so many readings, and the tile checks until then."""
        whole, until = self.readings, self.readings.times[count - 1]
        labels = {factor: names[:count] for factor, names in whole.labels.items()}
        readings = Readings(
            whole.values[:count], whole.limits, labels, whole.bodies[:count], whole.times[:count]
        )

        def ask_tile(question: TileQuestion) -> Tile:
            checks = [check for check in self.tiles[question.serial] if check[0] <= until]
            return tile_evidence(checks, question)

        return find_origin(readings, ask_tile, UTC)

    def follow(self) -> Run:
        labels = self.readings.labels
        places = zip(labels[Factor.ZONE], labels[Factor.INSTRUMENT], strict=True)
        named = [[(Factor.ZONE, zone), (Factor.INSTRUMENT, serial)] for zone, serial in places]
        return follow(self.readings.values, self.readings.limits, named)

    def mark(self, origin: Origin) -> str:
        if (origin.factor, origin.name) == (self.factor or "none", self.name):
            return "right"
        # Until its tile is checked, a station and its own instrument are named together.
        if origin.factor == Factor.STATION and self.name in [
            each.name for each in origin.candidates
        ]:
            return "right"
        return origin.factor if origin.factor in ("confounded", "none") else "wrong"


def plant(cause: str | None, seed: int) -> Planted:
    random = np.random.default_rng([seed, 2])
    paint = list(PAINTS.values())[seed % len(PAINTS)]
    zones, lot_size = int(random.choice([4, 6])), int(random.choice([8, 12, 20]))
    stations = int(random.integers(1 + (cause == Factor.STATION), 4))
    body, zone = np.divmod(np.arange(_READINGS), zones)
    # Stations take whole bodies in turn, or each its own half of every body.
    station = zone % 2 if stations == 2 and random.random() < 0.5 else body % stations
    times = [
        START + timedelta(minutes=45 * int(b) + int(z)) for b, z in zip(body, zone, strict=True)
    ]
    shift = np.array([(time - START) // timedelta(hours=8) % 3 for time in times])
    labels = {
        Factor.LOT: [f"lot-{each}" for each in body // lot_size],
        Factor.ZONE: [f"zone-{each}" for each in zone],
        Factor.STATION: [f"station-{each}" for each in station],
        Factor.INSTRUMENT: [f"serial-{each}" for each in station],
        Factor.SHIFT: [SHIFTS[each] for each in shift],
    }
    first = int(random.integers(0.35 * _READINGS, 0.65 * _READINGS)) // zones * zones
    factor = Factor.ALL if cause == "gradual" else cause and Factor(cause)
    name = labels[factor][first + random.integers(zones)] if factor in labels else None
    size = (np.arange(_READINGS) >= first) * float(factor is not None)
    if factor in labels:
        size = (np.array(labels[factor]) == name) * (1.0 if factor is Factor.LOT else size)
    if cause == "gradual":
        size = np.cumsum(size) / size.sum()

    def scatter(spread: float, groups: np.ndarray) -> np.ndarray:
        return random.normal(0, spread, (groups.max() + 1, len(FIELDS)))[groups]

    offsets = scatter(0.12, body // lot_size) + scatter(0.06, body) + scatter(0.12, zone)
    offsets += scatter(0.04, np.arange(_READINGS)) + scatter(0.03, station)
    # An instrument reads everything too light or too dark, its tile too.
    field = 0 if factor is Factor.INSTRUMENT else int(random.integers(len(FIELDS)))
    planted = random.choice([-1, 1]) * HALF_A_LIMIT
    offsets[:, field] += planted * size
    spectra = np.array([paint.panel(Offset(*each)).reflectance(WAVELENGTHS) for each in offsets])
    values, limits, _ = differences(paint, add_noise(spectra, random))
    gain = paint.panel(Offset(planted)).reflectance(WAVELENGTHS).mean(axis=1)
    gain /= paint.panel().reflectance(WAVELENGTHS).mean(axis=1)
    tiles = {}
    for serial in sorted(set(labels[Factor.INSTRUMENT])):
        checks = [START + timedelta(hours=hours) for hours in range(0, 120, 8)]
        off = [serial == name and at >= times[first] for at in checks]
        tiles[serial] = [
            (at, _grey_tile(gain if o else 1, random)) for at, o in zip(checks, off, strict=True)
        ]
    readings = Readings(values, limits, labels, body.tolist(), times)
    return Planted(readings, tiles, factor, name, int(np.flatnonzero(size)[0]) if factor else 0)


def _grey_tile(gain: np.ndarray | float, random: np.random.Generator) -> np.ndarray:
    lab = random.normal(0, 0.02, (6, 3))
    lab[:, 0] += 116 * (0.3 * gain) ** (1 / 3) - 16
    return lab


def report(cause: str | None, runs: int) -> bool:
    marks, at_alarm, delays, misdated = Counter[str](), Counter[str](), [], []
    for seed in range(runs):
        line = plant(cause, seed)
        marks[line.mark(origin := line.origin())] += 1
        if origin.began_at:
            misdated.append(abs(line.readings.times.index(origin.began_at) - line.first))
        if alarms := [index for index in line.follow().alarms if index >= line.first]:
            delays.append(alarms[0] - line.first)
            at_alarm[line.mark(line.origin(alarms[0] + 1))] += 1
    holds = marks["right"] >= 0.9 * runs and marks["wrong"] <= 0.05 * runs
    print(f"  {cause or 'no cause'}: {dict(marks)} {'ok' if holds else 'MISSED'}")
    if cause and misdated:
        print(f"    its beginning is off by a median of {np.median(misdated):.0f} readings")
    if delays:
        print(
            f"    {len(delays)} alarms, after a median of {np.median(delays):.0f}: {dict(at_alarm)}"
        )
    return holds


def main(runs: int = 100) -> int:
    print(f"Simulated lines of {_READINGS} readings, {runs} for each cause of half a limit")
    held = [report(cause, runs) for cause in (*CAUSES, None)]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
