"""Telling other systems: the event feed, and the channels that push it."""
