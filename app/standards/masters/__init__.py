"""Colour standards and their tolerances, versioned."""
