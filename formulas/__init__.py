"""Colour science: pure functions on numpy arrays. Differences are batch minus master."""

from formulas.angles import ANGLES, FIVE_ANGLES
from formulas.audi import audi2000, audi2000nf
from formulas.checks import ColourError
from formulas.cie_tables import ILLUMINANTS, OBSERVERS, illuminant_spectrum
from formulas.cielab import lab_to_xyz, xyz_to_lab
from formulas.coefficients import COEFFICIENT_SETS, Coefficients
from formulas.comparison import Terms
from formulas.components import Difference
from formulas.flop import flop_index
from formulas.metamerism import metamerism_index
from formulas.registry import FORMULAS, Formula, difference, resolve_parameters, terms
from formulas.spectra import (
    radiance_to_xyz,
    spectra_to_lab,
    spectra_to_xyz,
    spectral_weights,
    white_point,
)
from formulas.stress import stress
from formulas.verdict import Judgement, describe_error, judge, main_cause, shares, within
from formulas.wavelengths import check_wavelengths

__all__ = [
    "ANGLES",
    "COEFFICIENT_SETS",
    "FIVE_ANGLES",
    "FORMULAS",
    "ILLUMINANTS",
    "OBSERVERS",
    "Coefficients",
    "ColourError",
    "Difference",
    "Formula",
    "Judgement",
    "Terms",
    "audi2000",
    "audi2000nf",
    "check_wavelengths",
    "describe_error",
    "difference",
    "flop_index",
    "illuminant_spectrum",
    "judge",
    "lab_to_xyz",
    "main_cause",
    "metamerism_index",
    "radiance_to_xyz",
    "resolve_parameters",
    "shares",
    "spectra_to_lab",
    "spectra_to_xyz",
    "spectral_weights",
    "stress",
    "terms",
    "white_point",
    "within",
    "xyz_to_lab",
]
