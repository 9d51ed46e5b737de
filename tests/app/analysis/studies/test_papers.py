import json

import pytest

from formulas.studies.agreement import critical_f
from tests.support import papers


def test_huertas_combined_data_from_the_command_line(paintqc):
    done = paintqc("study", *papers.combined_paths(), "--weights", "1,1,1,9,9,7", "--json")
    report = json.loads(done.out)
    assert (done.status, report["pairs"], report["simulated"]) == (0, 3813, False)
    ours = {each["name"]: each["stress"] for each in report["formulas"]}
    assert list(ours.values()) == sorted(ours.values())
    for name, printed in papers.COMBINED_STRESS.items():
        assert ours[name] == pytest.approx(printed, abs=0.2), name


def test_the_2013_papers_ratios_on_audis_tolerances():
    ours = papers.audi_ratios()
    # BFD does not agree with the paper; docs/colour/studies.md gives both figures.
    for name in papers.AUDI_RATIOS.keys() - {"bfd"}:
        assert ours[name] == pytest.approx(papers.AUDI_RATIOS[name], rel=0.1), name


@pytest.mark.parametrize(("pairs", "printed"), papers.F_INTERVALS.items())
def test_the_f_test_intervals(pairs, printed):
    digits = len(printed[0]) - 2
    low = critical_f(pairs)
    assert (f"{low:.{digits}f}", f"{1 / low:.{digits}f}") == printed
