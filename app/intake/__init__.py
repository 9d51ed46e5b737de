"""Judging a new reading and committing everything that follows from it."""
