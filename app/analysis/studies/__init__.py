"""Visual studies: which formula, coefficients and threshold agree with people."""
