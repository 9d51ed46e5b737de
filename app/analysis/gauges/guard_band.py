"""Tighter limits and a number of repeats, proposed from an R&R study. Scoring does not change."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
from pydantic import Field

from app.analysis.gauges.evidence import Differences, Evidence
from app.analysis.gauges.grades import GaugeVerdict
from app.analysis.gauges.report import GaugeReport, report_on
from app.core.schema import Model, Version
from app.rules.schemas.gauges import StudyKind
from app.rules.schemas.masters import Master
from app.scoring.compare import beside_master, difference_by, judged_rows, pin_formula
from app.scoring.limits import TITLES
from app.scoring.reading import Reading
from app.scoring.score import reading_of_class
from app.scoring.tolerance import Quantity, QuantityLimit, Tolerance
from formulas.checks import Floats
from formulas.gauges.guard_band import Boundary, GaugeNoise

_REPEATS = (1, 2, 3, 4, 5, 6, 8, 10)
# Under a wider band, even perfect paint would often fail.
_WIDEST_BAND = 0.5
# More repeats are worth their time only if they win back this share of the limits.
_WORTHWHILE = 0.02
# The chroma and hue axes turn from panel to panel, so every direction in a*b* must be guarded.
_ANY_TINT = np.array([(0, math.cos(turn), math.sin(turn)) for turn in np.linspace(0, math.pi, 25)])
_DIRECTIONS: dict[Quantity, Floats] = {
    Quantity.DELTA_L: np.eye(3)[:1],
    Quantity.DELTA_A: np.eye(3)[1:2],
    Quantity.DELTA_B: np.eye(3)[2:],
    Quantity.DELTA_C: _ANY_TINT,
    Quantity.DELTA_H: _ANY_TINT,
}


class GuardQuery(Model):
    risk: float = Field(
        0.05, ge=1e-4, le=0.4, description="That a panel just outside the tolerance passes."
    )
    repeats: int | None = Field(None, ge=1, le=20, description="Default: as few as will do.")
    band: float = Field(0.1, gt=0, le=_WIDEST_BAND, description="The share of a limit to aim for.")
    master_version: Version | None = Field(None, description="Default: that of the study.")


class GuardOption(Model):
    repeats: int = Field(description="Readings to average, placing the instrument anew for each.")
    band: float = Field(description="The largest share of any limit that the guard band takes.")
    tolerance: Tolerance | None = Field(description="Null if the band takes over half a limit.")


class GuardProposal(Model):
    summary: str
    risk: float
    master: str
    based_on: int
    present: Tolerance
    proposal: GuardOption | None = None
    options: list[GuardOption] = Field([])
    notes: list[str] = Field([])
    simulated: bool


def propose_guard_band(evidence: Evidence, master: Master, query: GuardQuery) -> GuardProposal:
    """`master` is the version whose tolerance is to be guarded."""
    report, found = report_on(evidence)
    nothing = GuardProposal(
        summary=_obstacle(report, evidence.master, master) or "",
        risk=query.risk,
        master=master.code,
        based_on=master.version,
        present=master.tolerance,
        simulated=report.simulated,
    )
    if nothing.summary or found is None:
        return nothing
    standard = reading_of_class(master.readings, found.instrument_class)
    counts = sorted({*_REPEATS, query.repeats or 1})
    options = guarded_options(standard, master.tolerance, found, query.risk, counts)
    enough = max(query.band, min(each.band for each in options) + _WORTHWHILE)
    chosen = next(
        each
        for each in options
        if (each.repeats == query.repeats if query.repeats else each.band <= enough)
    )
    summary = (
        "The gauge is too noisy for this risk: the guard band would take over half of a limit. "
        "Improve the measuring, study more appraisers, or accept more risk"
    )
    if chosen.tolerance:
        readings = f"the mean of {chosen.repeats} readings" if chosen.repeats > 1 else "one reading"
        summary = (
            f"Judge {readings} by an average of {chosen.tolerance.average:g} and a maximum of "
            f"{chosen.tolerance.maximum:g}. A panel just outside the tolerance of version "
            f"{master.version} then passes with a risk of up to {100 * query.risk:g} %"
        )
    return nothing.model_copy(
        update={
            "summary": summary,
            "proposal": chosen if chosen.tolerance else None,
            "options": options,
            "notes": _notes(master, chosen),
        }
    )


def guarded_options(
    standard: Reading, tolerance: Tolerance, found: Differences, risk: float, counts: Iterable[int]
) -> list[GuardOption]:
    """Each limit is guarded by itself, because a bad panel may break only that one."""
    lab, angles = standard.to_lab(tolerance.illuminant, tolerance.observer), found.angles
    rows, formula = judged_rows(tolerance, standard.angles), pin_formula(tolerance, standard.angles)

    def delta_e(differences: Floats) -> Floats:
        batch = beside_master(lab, rows, lab[rows] + differences)
        return difference_by(tolerance, formula, lab, batch, standard.angles).delta_e

    boundary = cache(lambda limit: Boundary.at(delta_e, limit, len(angles)))
    options = []
    for repeats in counts:
        noise = GaugeNoise.measured(found.values, repeats)
        guard = _Guard(noise, risk, angles)
        average = _floor(boundary(tolerance.average).guarded_average(noise, risk))
        maximum = _floor(boundary(tolerance.maximum).guarded_each(noise, risk).min())
        pairs = [(tolerance.average, average), (tolerance.maximum, maximum)]
        limits = []
        for limit in tolerance.limits:
            on_delta_e = boundary(limit.upper) if limit.quantity is Quantity.DELTA_E else None
            bounds = guard.bounds(limit, on_delta_e)
            pairs += [(getattr(limit, side), bound) for side, bound in bounds.items()]
            limits.append(limit.model_copy(update=bounds))
        band = max(1 - guarded / present for present, guarded in pairs)
        update = {"average": average, "maximum": maximum, "limits": limits}
        guarded = tolerance.model_copy(update=update) if band <= _WIDEST_BAND else None
        options.append(GuardOption(repeats=repeats, band=band, tolerance=guarded))
    return options


@dataclass(frozen=True)
class _Guard:
    noise: GaugeNoise
    risk: float
    angles: tuple[int, ...]

    def bounds(self, limit: QuantityLimit, on_delta_e: Boundary | None) -> dict[str, float]:
        """The sides of a further limit that move."""
        at = np.isin(self.angles, limit.angles or self.angles)
        if not at.any() or not (on_delta_e or limit.quantity in _DIRECTIONS):
            return {}
        if on_delta_e:
            return {"upper": _floor(on_delta_e.guarded_each(self.noise, self.risk)[at].min())}
        errors = self.noise.widened(self.risk).reshape(len(at), 3, -1)[at]
        width = float(np.linalg.norm(_DIRECTIONS[limit.quantity] @ errors, axis=-1).max())
        return {
            side: math.copysign(_floor(abs(bound) - width), bound)
            for side, bound in (("lower", limit.lower), ("upper", limit.upper))
            if bound
        }


def _floor(limit: float) -> float:
    """To four significant digits, never upwards."""
    if limit <= 0:
        return 0.0
    decimals = 3 - math.floor(math.log10(limit))
    return round(math.floor(limit * 10.0**decimals) / 10.0**decimals, decimals)


def _obstacle(report: GaugeReport, studied: Master, guarded: Master) -> str | None:
    if report.study.kind is not StudyKind.RR:
        return "A guard band needs an R&R study: no other shows all of the gauge's scatter"
    if report.worst is None:
        return report.summary
    for each in report.characteristics:
        if each.verdict is GaugeVerdict.NOT_JUDGED:
            return f"{each.title} cannot be judged, so neither can its guard band"
    if _conditions(studied) != _conditions(guarded):
        return f"Version {guarded.version} has other angles or another light than the study"
    return None


def _conditions(master: Master) -> object:
    tolerance = master.tolerance
    angles = {reading.instrument_class: reading.angles for reading in master.readings}
    return tolerance.illuminant, tolerance.observer, tolerance.angles, angles


def _notes(master: Master, chosen: GuardOption) -> list[str]:
    notes = ["It guards against this instrument's scatter, and not against a bias"]
    if chosen.band > _WIDEST_BAND / 2:
        notes.append("So wide a band is itself uncertain: repeat the study with more appraisers")
    if chosen.repeats > 1:
        notes.append(
            f"The risk holds only for a mean of {chosen.repeats} placings. The tolerance does not "
            "enforce that, and a station's own repeats do not lift the instrument in between"
        )
    for limit in master.tolerance.limits:
        if limit.quantity not in (*_DIRECTIONS, Quantity.DELTA_E):
            notes.append(f"Not studied, and so not guarded: {TITLES[limit.quantity]}")
        elif 0 in (limit.lower, limit.upper):
            notes.append(f"The limit of 0 on {TITLES[limit.quantity]} cannot move inwards")
    if master.profile:
        notes.append(f"Adopting it gives the master its own limits, in place of '{master.profile}'")
    return list(dict.fromkeys(notes))
