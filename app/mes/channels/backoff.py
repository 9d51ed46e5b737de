import random

FIRST_WAIT_S = 0.5
LONGEST_WAIT_S = 60.0
LONGEST_ASKED_WAIT_S = 3600.0


def wait_after(failures: int, asked_s: float = 0) -> float:
    """Seconds before the next attempt. A channel never gives up: a verdict may not be dropped."""
    doubled = min(FIRST_WAIT_S * 2.0 ** min(failures - 1, 30), LONGEST_WAIT_S)
    return max(doubled * random.uniform(0.75, 1), min(asked_s, LONGEST_ASKED_WAIT_S))
