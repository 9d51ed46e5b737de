"""The six-angle instrument, over our own protocol: docs/integrators/multiangle-protocol.md."""
