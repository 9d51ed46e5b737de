"""Correcting the plant's own fields on stored readings, and listing the values in use."""
