"""Whole bodies: their zones, the harmony between panels, and whether they may leave."""
