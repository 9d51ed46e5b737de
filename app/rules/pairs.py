"""Scoring two readings of a body against each other."""

from collections.abc import Collection

from app.rules.evidence import ReadingOf
from app.rules.roll_up import ScorePair
from app.rules.schemas.bodies import Harmony, Outcome
from app.rules.schemas.plans import Neighbours
from app.scoring.score import score


def pair_scorer(reading_of: ReadingOf, matched: Collection[tuple[int, int]] = ()) -> ScorePair:
    """Pairs of ids in `matched` are known to pass clearly, and come without their figures."""

    def score_pair(pair: Neighbours, first: int, second: int) -> Harmony:
        if (first, second) in matched:
            return Harmony(zones=pair.zones, inspection_ids=(first, second), verdict=Outcome.PASS)
        result = score([reading_of(first)], reading_of(second), pair.tolerance, "mean")
        return Harmony(
            zones=pair.zones,
            inspection_ids=(first, second),
            verdict=Outcome(result.verdict),
            marginal=result.marginal,
            reasons=result.reasons,
            result=result,
        )

    return score_pair
