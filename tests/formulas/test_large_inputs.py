"""Large inputs are worked in blocks, on several cores, to the same last bit as small ones."""

from dataclasses import fields

import numpy as np
import pytest

import formulas
from formulas import blocks

WAVELENGTHS = np.arange(400.0, 701.0, 10.0)
PAIRS = 17_000


@pytest.fixture(scope="module")
def spectra():
    return np.random.default_rng(1).uniform(0.001, 2, (PAIRS, 6, len(WAVELENGTHS)))


def test_any_number_of_cores_gives_the_same_colours(spectra, monkeypatch):
    found = []
    for cores in (1, 4):
        monkeypatch.setattr(blocks, "_usable_cores", lambda cores=cores: cores)
        found.append(formulas.spectra_to_lab(spectra, WAVELENGTHS))
    assert np.array_equal(*found)
    last = formulas.spectra_to_lab(spectra[-1], WAVELENGTHS)
    assert found[0][-1] == pytest.approx(last, abs=1e-12)


def test_many_pairs_score_as_they_do_a_few_at_a_time(spectra):
    master = formulas.spectra_to_lab(spectra, WAVELENGTHS)
    batch, options = master[::-1], {"k": (2, 1, 1), "weights": "mean"}
    whole = formulas.audi2000(master, batch, **options)
    cuts = [slice(start, start + 1000) for start in range(0, PAIRS, 1000)]
    parts = [formulas.audi2000(master[cut], batch[cut], **options) for cut in cuts]
    for name in (*(field.name for field in fields(whole)), "average", "maximum"):
        expected = np.concatenate([getattr(part, name) for part in parts])
        assert np.array_equal(getattr(whole, name), expected), name


@pytest.mark.parametrize(("bad", "message"), [(np.nan, "NaN"), (1e200, "too large")])
@pytest.mark.parametrize("row", [0, PAIRS // 2, -1])
def test_one_bad_value_in_any_block_is_refused(spectra, row, bad, message):
    spoiled, lab = spectra.copy(), np.full((PAIRS, 6, 3), 50.0)
    spoiled[row, 2, 0] = lab[row, 2, 0] = bad
    with pytest.raises(formulas.ColourError, match=message):
        formulas.spectra_to_lab(spoiled, WAVELENGTHS)
    with pytest.raises(formulas.ColourError, match=message):
        formulas.audi2000(np.full_like(lab, 50), lab)
