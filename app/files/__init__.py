"""Measurement files, without a database. `samples.read_file` is the way in."""
