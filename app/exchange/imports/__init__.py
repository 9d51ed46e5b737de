"""Measurement files into masters and inspections, and saved column mappings."""
