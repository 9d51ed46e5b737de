"""A body's evidence, for stations."""
