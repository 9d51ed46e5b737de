"""Gauge studies: whether a measuring system is fit for a tolerance."""
