"""The event log as CloudEvents."""
