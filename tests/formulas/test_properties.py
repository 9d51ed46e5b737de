from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from formulas import (
    COEFFICIENT_SETS,
    ILLUMINANTS,
    Coefficients,
    Difference,
    audi2000,
    audi2000nf,
    judge,
    shares,
    spectra_to_lab,
)
from formulas.checks import K_RANGE
from formulas.coefficients import RANGES

WAVELENGTHS = np.arange(400, 701, 10)
FIELDS = [field.name for field in fields(Difference)] + ["average", "maximum"]

spectra = arrays(float, (6, 31), elements=st.floats(-0.01, 10))
paints = arrays(float, (6, 3), elements=st.floats(-200, 200))
any_accepted_lab = arrays(float, (6, 3), elements=st.floats(-1e11, 1e11))
any_k = st.tuples(*[st.floats(*K_RANGE)] * 3)
any_coefficients = st.builds(Coefficients, **{n: st.floats(*r) for n, r in RANGES.items()})
weightings = st.sampled_from(["master", "mean"])
limits = st.floats(0, 5)


@given(spectra, st.sampled_from(ILLUMINANTS), any_k, any_coefficients, weightings)
def test_identical_readings_score_zero(reading, illuminant, k, coefficients, weights):
    master = spectra_to_lab(reading, WAVELENGTHS, illuminant=illuminant)
    batch = spectra_to_lab(reading.tolist(), WAVELENGTHS, illuminant=illuminant)
    assert audi2000(master, batch, k=k, coefficients=coefficients, weights=weights).maximum == 0
    assert audi2000nf(master, batch, k=k, weights=weights).maximum == 0


@given(st.lists(spectra, min_size=1, max_size=3))
def test_bulk_spectra_equal_one_by_one(readings):
    singly = [[spectra_to_lab(row, WAVELENGTHS) for row in reading] for reading in readings]
    np.testing.assert_allclose(spectra_to_lab(readings, WAVELENGTHS), singly, atol=1e-10)


@given(paints, paints, paints, st.sampled_from(list(COEFFICIENT_SETS)), weightings)
def test_bulk_scores_equal_one_by_one(first, second, third, coefficients, weights):
    options = {"coefficients": coefficients, "weights": weights}
    masters, batches = np.array([first, second]), np.array([second, third])
    every_pair = audi2000(masters[:, None], batches, **options)
    for pair in np.ndindex(2, 2):
        single = audi2000(masters[pair[0]], batches[pair[1]], **options)
        for name in FIELDS:
            assert getattr(every_pair, name)[pair] == pytest.approx(getattr(single, name), 1e-12)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(any_accepted_lab, any_accepted_lab, any_k, any_coefficients, weightings)
def test_no_accepted_lab_gives_nan(master, batch, k, coefficients, weights):
    for found in (
        audi2000(master, batch, k=k, coefficients=coefficients, weights=weights),
        audi2000nf(master, batch, k=k, weights=weights),
    ):
        assert all(np.isfinite(getattr(found, name)).all() for name in FIELDS)
        assert np.isfinite(shares(found, k)).all()


@given(spectra, spectra)
def test_no_accepted_spectra_give_nan(master, batch):
    found = audi2000(spectra_to_lab(master, WAVELENGTHS), spectra_to_lab(batch, WAVELENGTHS))
    assert np.isfinite(found.delta_e).all()


@given(paints, paints)
def test_chroma_and_hue_add_up_to_the_shift_in_a_and_b(master, batch):
    found = audi2000(master, batch)
    expected = np.hypot(found.delta_a, found.delta_b)
    assert np.hypot(found.delta_c, found.delta_h) == pytest.approx(expected, abs=1e-9)


@given(paints, paints)
def test_mean_weights_do_not_care_which_panel_is_first(left, right):
    forth, back = audi2000(left, right, weights="mean"), audi2000(right, left, weights="mean")
    assert forth.delta_e == pytest.approx(back.delta_e)


@given(limits, limits, st.floats(0, 1), st.floats(0, 1))
def test_tightening_a_limit_never_turns_a_fail_into_a_pass(average, maximum, first, second):
    scores = np.array([*np.linspace(0, 6, 25), average, maximum, np.nan])
    grid = np.meshgrid(scores, scores)
    loose = judge(*grid, average_limit=average, maximum_limit=maximum)
    tight = judge(*grid, average_limit=average * first, maximum_limit=maximum * second)
    assert tight.passed.any()
    assert not (tight.passed & ~loose.passed).any()
