"""Proposing a tolerance from people's verdicts. A proposal changes nothing until it is adopted."""
