"""Inspections by what their bodies say of them, and the lots that readings have touched."""
