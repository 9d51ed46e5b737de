"""Readings scored together get, to the last bit, what each gets alone."""

import numpy as np
import pytest

import formulas
from app.scoring.reading import Reading
from app.scoring.score import score, score_all
from app.scoring.tolerance import Tolerance
from tests.support.readings import ANGLES, TOLERANCE, WAVELENGTHS, grey

FACTORS = np.outer([1.6, 1.3, 0.65, 0.18, 0.07, 0.05], np.linspace(0.6, 1, len(WAVELENGTHS)))
LIMITS = [{"quantity": "delta_l", "lower": -1, "upper": 1}, {"quantity": "graininess", "upper": 1}]


def panel(factors, angles=ANGLES, **fields):
    spectra = {angle: factors[ANGLES.index(angle)].tolist() for angle in angles}
    return Reading(wavelengths=WAVELENGTHS, scale="factor", spectra=spectra, **fields)


def mixed_batches(random):
    def near(**fields):
        drift = random.normal(0, random.choice([0.002, 0.03, 0.1]), FACTORS.shape)
        return panel(FACTORS * (1 + drift), **{"graininess": 5} | fields)

    usual = [near() for _ in range(20)] + [
        near(simulated=True),
        panel(FACTORS / 100, graininess=5),
        Reading(**grey(graininess=5)),
        *(near(angles=ANGLES[1:]) for _ in range(3)),
        *(near(angles=["45"], instrument_class="booth") for _ in range(3)),
        *(near(instrument_class="unknown") for _ in range(2)),
    ]
    spoilers = [
        near(faults=["Lifted"]),
        near(graininess=None),
        Reading(**grey() | {"illuminant": "A"}),
    ]
    return usual, spoilers


@pytest.mark.parametrize("formula", formulas.FORMULAS)
@pytest.mark.parametrize("more", [{}, {"angles": [25, 45, 75]}, {"limits": LIMITS}])
def test_together_as_alone(formula, more):
    random = np.random.default_rng(25)
    tolerance = Tolerance(**TOLERANCE, formula=formula, warning=0.5, **more)
    masters = [panel(FACTORS, graininess=5), panel(FACTORS, ["45"], instrument_class="booth")]
    usual, spoilers = mixed_batches(random)
    for readings in (usual, usual + spoilers):
        batches = [readings[index] for index in random.permutation(len(readings))]
        alone = [score(masters, batch, tolerance) for batch in batches]
        assert score_all(masters, batches, tolerance) == alone
        assert {result.verdict for result in alone} == {"pass", "fail", "invalid"}
