"""Scoring one pair of readings on request, without storing anything."""
