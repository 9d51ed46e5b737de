"""The line-side station: one instrument, a durable spool, and the operator's page."""
