"""Check plans: where a model is measured, and which panels must match."""
