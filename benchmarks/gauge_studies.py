"""Simulated gauges with known noise: the bias of a study's estimates, and a guard band's risk.

The panels that try a guard band are found by a general optimiser, and not by the guard band's own
search. They lie on the tolerance, where a bad panel passes most often.
"""

import argparse
from dataclasses import astuple, dataclass

import numpy as np
from scipy.optimize import minimize

import formulas
from app.analysis.gauges.evidence import Differences
from app.analysis.gauges.guard_band import guarded_options
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance
from formulas.gauges.crossed import anova

MASTER = np.array(
    [[120, -8, -30], [105, -8, -32], [75, -6, -30], [42, -3, -22], [24, 0, -14], [18, 1, -10.0]]
)
READING = Reading(
    illuminant="D65",
    observer=10,
    lab=dict(zip(map(str, formulas.ANGLES), MASTER.tolist(), strict=True)),
)
TOLERANCE = Tolerance(average=1.4, maximum=2.0)
_OWN = np.diag(np.outer([6, 5, 3, 1.5, 1, 1], [0.03, 0.006, 0.009]).ravel())
# A tilt moves the lightness at all angles together.
_TILT = np.outer([0.5, 0.5, 0.35, 0.15, 0.07, 0.05], [1, 0, 0]).reshape(18, 1)


@dataclass(frozen=True)
class SimulatedGauge:
    """Each matrix turns independent standard normal values into the 18 errors."""

    repeatability: np.ndarray
    appraiser: np.ndarray

    def errors(self, random, shape, repeats=1):
        """`shape` is (panels, appraisers, trials)."""
        own = random.standard_normal((*shape, self.repeatability.shape[1])) @ self.repeatability.T
        habit = random.standard_normal((1, shape[1], 1, self.appraiser.shape[1])) @ self.appraiser.T
        return (own / repeats**0.5 + habit).reshape(*shape, 6, 3)


GAUGES = {
    "Independent noise": SimulatedGauge(_OWN, 0 * _TILT),
    "A tilt at each placing": SimulatedGauge(np.hstack([_OWN, _TILT]), 0 * _TILT),
    "Appraisers' habits": SimulatedGauge(_OWN, 0.8 * _TILT),
}


def delta_e(differences):
    return formulas.audi2000(MASTER, MASTER + differences).delta_e


def worst_panels(errors):
    """One on the limit of the average, and one on the maximum's at each angle."""
    covariance = np.cov(errors.reshape(-1, 18).T)
    nudges = 1e-5 * np.eye(18).reshape(18, 6, 3)

    def on_limit(direction, limits):
        panel = direction.reshape(6, 3)
        for _ in range(3):
            panel = panel * (limits / np.maximum(delta_e(panel), 1e-12))[:, None]
        return panel

    def steadiness(direction, limits):
        panel = on_limit(direction, limits)
        slope = (delta_e(panel + nudges) - delta_e(panel - nudges)) @ limits / 2e-5
        return -np.log(slope @ covariance @ slope)

    shapes = [np.full(6, TOLERANCE.average), *TOLERANCE.maximum * np.eye(6)]
    start = np.tile([1, 0.2, 0.2], 6)
    search = {"method": "L-BFGS-B", "options": {"eps": 1e-4, "maxiter": 30}}
    return [on_limit(minimize(steadiness, start, (each,), **search).x, each) for each in shapes]


def risk_found(gauge, risk, repeats, studies, appraisers=3, draws=100_000, seed=0):
    """How often the worst bad panel passes, on average over the studies that give a proposal.

    Also the share of studies that do. Each has 10 panels and 3 trials.
    """
    random = np.random.default_rng(seed)
    errors = gauge.errors(random, (1, draws, 1), repeats).reshape(-1, 6, 3)
    shown = np.array([delta_e(panel + errors) for panel in worst_panels(errors)])
    average, maximum, passed = shown.mean(axis=-1), shown.max(axis=-1), []
    for _ in range(studies):
        values = gauge.errors(random, (10, appraisers, 3))
        found = Differences("multiangle", formulas.ANGLES, [], [], values, MASTER, MASTER)
        guarded = guarded_options(READING, TOLERANCE, found, risk, [repeats])[0].tolerance
        if guarded:
            passed.append(((average <= guarded.average) & (maximum <= guarded.maximum)).mean(1))
    return np.mean(passed, axis=0).max(), len(passed) / studies


def mean_variances(sds, studies, seed=0):
    """Of repeatability, interaction, appraiser and part, in studies of 10 x 3 x 3."""
    random, sizes = np.random.default_rng(seed), [(10, 3, 3), (10, 3, 1), (1, 3, 1), (10, 1, 1)]
    drawn = (
        sum(random.normal(0, sd, size) for sd, size in zip(sds, sizes, strict=True))
        for _ in range(studies)
    )
    return np.mean([astuple(anova(values).variances) for values in drawn], axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    studies = parser.parse_args().studies
    print("Simulated. Variances of repeatability, interaction, appraiser and part:")
    for sds in ((0.1, 0.15, 0.3, 1), (0.1, 0.05, 0.05, 1), (0.1, 0, 0, 1)):
        true, found = np.square(sds), mean_variances(sds, 30 * studies)
        print(f"  true {true}, mean {found.round(5)}; GRR {found[:3].sum() / true[:3].sum():.3f}")
    print("The worst bad panel passes, in %: after 10 x 3 x 3 studies, and with known noise")
    for name, gauge in GAUGES.items():
        for risk, repeats in ((0.05, 1), (0.05, 3), (0.01, 1)):
            usual, proposed = risk_found(gauge, risk, repeats, studies)
            known, _ = risk_found(gauge, risk, repeats, 20, appraisers=1000)
            found = f"{usual:.2%} ({proposed:.0%} give a proposal), {known:.2%}"
            print(f"  {name}, {repeats} read, {risk:.0%} asked: {found}")


if __name__ == "__main__":
    main()
