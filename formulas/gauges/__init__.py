"""Measurement system analysis. Its modules load scipy, so `formulas` does not import it."""
