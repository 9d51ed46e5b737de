"""Why a colour fails, as a Pareto table."""

from collections import Counter
from collections.abc import Collection
from itertools import accumulate

from sqlalchemy import Connection

from app.analysis.trends.schemas import CauseCount
from app.records.inspections.store import inspections_by_id
from app.rules.schemas.inspections import Inspection
from app.scoring.limits import TITLES
from app.scoring.result import Verdict


def count_causes(connection: Connection, failed_ids: Collection[int]) -> list[CauseCount]:
    counts = Counter(map(_main_cause, inspections_by_id(connection, failed_ids).values()))
    ranked = sorted(counts.items(), key=lambda counted: (-counted[1], counted[0]))
    total = counts.total()
    return [
        CauseCount(cause=cause, count=count, share=count / total, cumulative_share=so_far / total)
        for (cause, count), so_far in zip(ranked, accumulate(n for _, n in ranked), strict=True)
    ]


def _main_cause(inspection: Inspection) -> str:
    """The worst angle's advice, unless only a further limit is broken."""
    broken = [check for check in inspection.checks if check.verdict is Verdict.FAIL]
    if not broken or Verdict.FAIL in (inspection.average.verdict, inspection.maximum.verdict):
        worst = inspection.advice[0]
        return f"{worst.cause} at {worst.angle}°"
    check = broken[0]
    where = "" if check.angle is None else f" at {check.angle}°"
    return f"{TITLES[check.quantity]} too {'high' if check.value > 0 else 'low'}{where}"
