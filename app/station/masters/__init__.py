"""Measuring a master panel, for a supervisor to adopt."""
