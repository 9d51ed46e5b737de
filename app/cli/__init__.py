"""The paintqc command."""
