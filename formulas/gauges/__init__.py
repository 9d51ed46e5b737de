"""Measurement system analysis. scipy.special is slow to load, so it is reached on first use."""
