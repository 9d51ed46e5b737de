"""Figures printed in the papers, and the studies that give ours."""

import numpy as np

from app.analysis.studies.loading import load_study
from app.analysis.studies.schemas import StudyFile, StudyOptions
from app.analysis.studies.study import run_study
from tests.support.audi_pairs import audi_pairs
from tests.support.prerequisites import shared_file

COMBINED_WEIGHTS = {"bfd-c": 1, "bfd-d65": 1, "bfd-m": 1, "leeds": 9, "rit-dupont": 9, "witt": 7}
# Huertas et al., Table 3, "COM Data".
COMBINED_STRESS = {
    "cielab": 43.93,
    "ciede2000": 27.49,
    "osa-gp": 29.70,
    "osa-gpe": 29.48,
    "din99d": 29.24,
    "cam02-scd": 28.46,
    "cam02-ucs": 29.08,
    "cie94": 32.07,
    "cmc": 30.64,
}
# Martínez-García et al. (2013), Table 3, the column of AUDI2000nf.
AUDI_RATIOS = {
    "cieluv": 25.68,
    "cielab": 15.98,
    "cmc": 4.82,
    "bfd": 8.47,
    "cie94": 2.36,
    "ciede2000": 4.00,
    "cam02-ucs": 17.55,
    "cam02-scd": 20.68,
    "din99d": 1.81,
    "din99b": 1.48,
    "osa-gpe": 17.82,
}
# By the number of pairs, to the digits that are printed.
F_INTERVALS = {
    48: ("0.561", "1.784"),
    150: ("0.72", "1.38"),
    168: ("0.74", "1.36"),
    307: ("0.799", "1.252"),
    828: ("0.87", "1.15"),
    893: ("0.88", "1.14"),
}


def combined_paths():
    return [shared_file(f"data/visual/{name}.json") for name in COMBINED_WEIGHTS]


def combined_study():
    """The dataset and its options."""
    options = StudyOptions(weights=list(COMBINED_WEIGHTS.values()))
    return load_study(list(map(StudyFile.read, combined_paths())), options), options


def audi_ratios():
    """Each formula's (STRESS / AUDI2000nf's STRESS)² on Audi's 150 tolerance pairs."""
    rows = [",".join(map(str, [*pair, 1])) for pair in np.hstack(audi_pairs())]
    table = StudyFile(name="audi.csv", content="\n".join(["L1,a1,b1,L2,a2,b2,dV", *rows]))
    test = run_study(load_study([table], StudyOptions()), StudyOptions()).report.f_test
    column = test.names.index("audi2000nf")
    return {name: row[column] for name, row in zip(test.names, test.ratios, strict=True)}
