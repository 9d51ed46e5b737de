"""How early the drift alarm fires, and how often it fires on a stable line.

    python -m benchmarks.drift_alarm [RUNS]

Seeded panels from the paint model, with instrument noise, go through the server's own rules.
"""

import sys
from dataclasses import dataclass, field, replace
from itertools import cycle, islice

import numpy as np

import formulas
from app.analysis.trends import apart, statistics
from app.analysis.trends.components import SIGNED, ComponentLimits, component_limits
from app.analysis.trends.drift import BASELINE_READINGS, Episode, Turn, Watch, in_episode
from app.analysis.trends.statistics import Floats
from app.analysis.trends.suspects import Factor
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance
from drivers.paint import PAINTS, Offset, Paint, ProductionLine, add_noise

TOLERANCE = Tolerance(average=1.4, maximum=2.0)
MOST_FALSE_ALARMS = 1 / 1000
LEAST_SHARE_EARLY = 0.8
STABLE_READINGS = 1200
WAVELENGTHS = np.arange(400.0, 701.0, 10.0)
FIELDS = ("lightness", "chroma", "hue", "flop")
_ZONE_SPREAD = 0.12


@dataclass(frozen=True)
class Line:
    """Spreads and offsets are in the paint model's units, about 1 of average dE each."""

    name: str
    lot_size: int = 20
    lot_spread: float = 0.12
    panel_spread: float = 0.06
    zones: int = 1
    offset: Offset = field(default_factory=Offset)


USUAL = Line("lots of 20")
BODIES = Line("lots of 20 bodies, 6 zones each", zones=6)
STABLE_LINES = (
    Line("independent readings", lot_spread=0, panel_spread=0.2),
    Line("lots of 5", lot_size=5),
    USUAL,
    Line("lots of 100", lot_size=100),
    BODIES,
    Line("lots of 20, 0.5 off the master", offset=Offset(lightness=0.4, hue=0.3)),
    Line("lots of 20, 1.5 times the spread", lot_spread=0.18, panel_spread=0.09),
)
# The line, its drift per reading, and the stable readings before that.
DRIFTS = (
    (USUAL, 0.002, 200),
    (USUAL, 0.005, 200),
    (USUAL, 0.02, 200),
    (USUAL, 0.005, 0),
    (USUAL, 0.02, 0),
    (BODIES, 0.002, 240),
)


@dataclass(frozen=True)
class Run:
    values: Floats
    failed: list[int]
    turns: list[Turn]
    apart: list[int]

    @property
    def alarms(self) -> list[int]:
        return sorted([*(turn.index for turn in self.turns if turn.signal), *self.apart])

    @property
    def readings_in_alarm(self) -> int:
        edges = [*(turn.index for turn in self.turns), len(self.values)]
        return sum(end - start for start, end in zip(edges[::2], edges[1::2], strict=False))


def _spectra(paint: Paint, line: Line, seed: int, drift: Offset, count: int) -> Floats:
    """The zones of a body share its lot's and its own offset, and each has a lasting one."""
    random = np.random.default_rng([seed, 1])
    lasting = random.normal(0, _ZONE_SPREAD if line.zones > 1 else 0, (line.zones, len(FIELDS)))
    bodies = -(-count // line.zones)
    zones = []
    for zone in lasting:
        panels = ProductionLine(
            paint,
            1000 * seed + count,
            Offset(*(line.offset.as_array() + zone)),
            Offset(*(drift.as_array() * line.zones)),
            lot_size=line.lot_size,
            lot_spread=line.lot_spread,
            panel_spread=line.panel_spread,
        )
        zones.append([panel.reflectance(WAVELENGTHS) for panel in islice(panels, bodies)])
    return add_noise(np.concatenate(np.stack(zones, axis=1))[:count], random)


def simulate(line: Line, seed: int, stable: int, drift_per_reading: float = 0) -> Run:
    """Seeds take the paints, the drifting fields and the two directions in turn."""
    paint = next(islice(cycle(PAINTS.values()), seed, None))
    stretches = [_spectra(paint, line, seed, Offset(), stable)] if stable else []
    if drift_per_reading:
        drift = Offset(**{FIELDS[seed % 4]: drift_per_reading * (-1) ** (seed // 4)})
        stretches.append(_spectra(paint, line, seed, drift, round(2.2 / drift_per_reading)))
    values, limits, failed = differences(paint, np.concatenate(stretches))
    places = [[(Factor.ZONE, str(index % line.zones))] for index in range(len(values))]
    return replace(follow(values, limits, places), failed=failed)


def differences(paint: Paint, spectra: Floats) -> tuple[Floats, ComponentLimits, list[int]]:
    """The signed components, their limits, and which readings fail."""
    master_lab = formulas.spectra_to_lab(paint.panel().reflectance(WAVELENGTHS), WAVELENGTHS)
    difference = formulas.audi2000(master_lab, formulas.spectra_to_lab(spectra, WAVELENGTHS))
    failed = (difference.average > TOLERANCE.average) | (difference.maximum > TOLERANCE.maximum)
    lab = dict(zip(map(str, formulas.ANGLES), master_lab.tolist(), strict=True))
    limits = component_limits(Reading(illuminant="D65", observer=10, lab=lab), TOLERANCE)
    values = np.stack([getattr(difference, each) for each in SIGNED], axis=-1)
    return values, limits, np.flatnonzero(failed).tolist()


def follow(signed: Floats, limits: ComponentLimits, places: list[list[apart.Place]]) -> Run:
    values, lower, upper = map(limits.only_watched, (signed, limits.lower, limits.upper))
    turns = Watch(values[:0], values[:0], Episode()).feed(values, lower, upper)
    everything = apart.Run(values, places)
    watch = apart.ApartWatch(everything.until(BASELINE_READINGS), {})
    raised = [
        index
        for index in apart.looks(0, len(values))
        for _, signal in watch.look(
            everything.until(index + 1), lower, upper, not in_episode(False, turns, index)
        )
        if signal
    ]
    return Run(values, [], turns, raised)


def _textbook_signals(run: Run) -> int:
    """Later readings outside any chart's individuals limits, set from the first ones."""
    charts = run.values.reshape(len(run.values), -1).T
    outside = np.zeros(len(run.values) - BASELINE_READINGS, dtype=bool)
    for chart in charts:
        limits = statistics.individuals_limits(chart[:BASELINE_READINGS])
        later = chart[BASELINE_READINGS:]
        outside |= (later < limits.lower) | (later > limits.upper)
    return int(outside.sum())


def report_stable(line: Line, runs: int) -> bool:
    found = [simulate(line, seed, STABLE_READINGS) for seed in range(runs)]
    readings = runs * STABLE_READINGS
    alarms = sum(len(run.alarms) for run in found)
    in_alarm = sum(run.readings_in_alarm for run in found) / readings
    textbook = sum(map(_textbook_signals, found)) / (readings - runs * BASELINE_READINGS)
    rate = f"1 in {readings / alarms:,.0f}" if alarms else "none"
    holds = alarms / readings < MOST_FALSE_ALARMS
    print(
        f"  {line.name}: {alarms} in {readings:,} readings ({rate}), open {in_alarm:.1%} of the "
        f"time; {textbook:.0%} outside textbook limits {'ok' if holds else 'MISSED'}"
    )
    return holds


def report_drift(line: Line, per_reading: float, stable: int, runs: int) -> bool:
    """Only an alarm that is open at the first fail, and was raised during the drift, is early."""
    leads = []
    for seed in range(runs):
        run = simulate(line, seed, stable, per_reading)
        first_fail = next(index for index in run.failed if index >= stable)
        before = [turn for turn in run.turns if stable <= turn.index < first_fail]
        leads.append(first_fail - before[-1].index if before and before[-1].signal else 0)
    early = np.count_nonzero(leads)
    holds = bool(early / runs >= LEAST_SHARE_EARLY)
    print(
        f"  {line.name}, {per_reading} per reading after {stable}: before the first fail in "
        f"{early} of {runs} runs, median lead {np.median(leads):.0f} readings "
        f"{'ok' if holds else 'MISSED'}"
    )
    return holds


def main(runs: int = 56) -> int:
    print("False alarms on a stable line, all charts of a colour together (under 1 in 1,000 is ok)")
    held = [report_stable(line, runs) for line in STABLE_LINES]
    print(f"Drift (target: before the first fail in {LEAST_SHARE_EARLY:.0%} of runs)")
    held += [report_drift(*drift, runs) for drift in DRIFTS]
    return 0 if all(held) else 1


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
