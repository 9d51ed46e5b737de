"""Stored results and the readings behind them."""
