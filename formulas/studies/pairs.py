"""Pairs of samples as observers saw them, and their differences by any formula."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from formulas.audi import audi2000, audi2000nf
from formulas.checks import Floats
from formulas.cielab import lab_to_xyz
from formulas.coefficients import Coefficients
from formulas.comparison import Comparison, Parameters, Terms
from formulas.parameters import audi2000_coefficients
from formulas.registry import FORMULAS, resolve_parameters

Integers = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Panels:
    """Pairs measured at six angles, or at five, as (pairs, angles, 3).

    View `views[i]` shows pair `rows[i]` at the angle in `columns[i]`.
    """

    first: Floats
    second: Floats
    views: Integers
    rows: Integers
    columns: Integers


@dataclass(frozen=True, eq=False)
class Views:
    """A view is one pair at one angle. Lab and white are (views, 3), and white has Y = 100."""

    first: Floats
    second: Floats
    white: Floats
    angles: tuple[int, ...]
    # Only what is in `panels` has a flop.
    panels: Sequence[Panels] = field(default=())

    def __len__(self) -> int:
        return len(self.angles)

    @property
    def with_flop(self) -> int:
        return sum(len(panels.views) for panels in self.panels)

    @cached_property
    def _xyz(self) -> Floats:
        xyz = lab_to_xyz(np.stack([self.first, self.second]), self.white)
        xyz.flags.writeable = False
        return xyz

    def terms(
        self, name: str, parameters: Parameters | None = None, weights: str = "mean"
    ) -> Terms:
        complete = resolve_parameters(name, parameters)
        if name == "audi2000":
            return self.audi2000_terms(audi2000_coefficients(complete), weights)
        pair = Comparison(
            self.first,
            self.second,
            self.angles,
            (1, 1, 1),
            complete,
            weights,
            measured_white=self.white,
            known_xyz=self._xyz,
        )
        return FORMULAS[name].terms(pair)

    def audi2000_terms(self, coefficients: Coefficients, weights: str = "mean") -> Terms:
        """A view without flop is scored as audi2000nf is, with these a3, a4 and power."""
        parts = np.empty((3, len(self)))
        if self.with_flop < len(self):
            solid = audi2000nf(self.first, self.second, coefficients=coefficients, weights=weights)
            parts[:] = Terms.of(solid)[:3]
        for panels in self.panels:
            found = audi2000(
                panels.first, panels.second, coefficients=coefficients, weights=weights
            )
            parts[:, panels.views] = np.array(Terms.of(found)[:3])[:, panels.rows, panels.columns]
        return Terms(parts[0], parts[1], parts[2], power=coefficients.power)
