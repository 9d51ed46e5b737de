"""X-Rite's multi-angle instruments, through the plant's copy of their library."""
