"""Folds for cross-validation that never split a group, such as the readings of one part."""

import numpy as np
from numpy.typing import NDArray

from formulas.checks import Floats
from formulas.studies.pairs import Integers

FOLDS = 5


def held_out_masks(group: Integers, outcome: Floats | None = None) -> list[NDArray[np.bool_]]:
    """What each fold holds out, the same on every run. Outcomes are dealt evenly to the folds."""
    _, member_of = np.unique(group, return_inverse=True)
    sizes = np.bincount(member_of)
    order = np.random.default_rng(0).permutation(len(sizes))
    if outcome is not None:
        mean_outcome = np.bincount(member_of, outcome) / sizes
        order = order[np.argsort(mean_outcome[order], kind="stable")]
    fold_of_group = np.argsort(order) % FOLDS
    return [fold_of_group[member_of] == fold for fold in range(min(FOLDS, len(sizes)))]
