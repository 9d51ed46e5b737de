"""Why a colour fails, as a Pareto table."""

from collections import Counter
from collections.abc import Collection
from dataclasses import fields
from itertools import accumulate

import numpy as np
from sqlalchemy import Connection

import formulas
from app.inspections.schemas import Inspection
from app.inspections.store import inspections_by_id
from app.trends.schemas import CauseCount


def count_causes(connection: Connection, failed_ids: Collection[int]) -> list[CauseCount]:
    counts = Counter(map(_main_cause, inspections_by_id(connection, failed_ids).values()))
    ranked = sorted(counts.items(), key=lambda counted: (-counted[1], counted[0]))
    total = counts.total()
    return [
        CauseCount(cause=cause, count=count, share=count / total, cumulative_share=so_far / total)
        for (cause, count), so_far in zip(ranked, accumulate(n for _, n in ranked), strict=True)
    ]


def _main_cause(inspection: Inspection) -> str:
    worst = max(inspection.angles, key=lambda each: each.delta_e)
    names = [field.name for field in fields(formulas.Difference)]
    difference = formulas.Difference(*(np.array([getattr(worst, name)]) for name in names))
    cause = formulas.main_cause(difference, 0, worst.master_lab, inspection.tolerance.k.as_tuple())
    return f"{cause} at {worst.angle}°"
