"""The six-angle instrument, over paintqc's own protocol: see docs/multiangle-protocol.md."""
