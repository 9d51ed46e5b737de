"""The event log, written in the same transaction as each fact."""
