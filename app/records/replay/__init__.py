"""Scoring stored readings again: under a proposed tolerance, or to prove a result."""
