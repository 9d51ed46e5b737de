"""Cutting an import into short transactions, between which stations take their turns."""

from collections import Counter
from collections.abc import Sequence

from app.exchange.imports.batches import PlannedBatch
from app.rules.likeness import part_key

READINGS_PER_STEP = 50
# A part with more is a reference panel, not a body. Judging it is slow, so its steps are shorter.
_MOST_OF_A_BODY = 200
_REFERENCE_WEIGHT = 10


def in_steps(planned: Sequence[PlannedBatch]) -> list[list[PlannedBatch]]:
    """In order, but a body's readings all go into the step of its first.

    Otherwise its early pass could release it while its later fail had yet to be stored.
    """
    keys = [each.new.part and part_key(each.new.part) for each in planned]
    sizes = Counter(keys)
    steps: list[list[PlannedBatch]] = []
    step_of: dict[str, list[PlannedBatch]] = {}
    room = 0
    for each, body in zip(planned, keys, strict=True):
        if body in step_of:
            step_of[body].append(each)
            continue
        if room <= 0:
            steps.append([])
            room = READINGS_PER_STEP
        steps[-1].append(each)
        if body and sizes[body] <= _MOST_OF_A_BODY:
            step_of[body] = steps[-1]
            room -= sizes[body]
        else:
            room -= _REFERENCE_WEIGHT if body else 1
    return steps
