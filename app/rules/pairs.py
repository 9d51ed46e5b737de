"""Scoring two readings of a body against each other."""

from collections.abc import Collection

from app.rules.evidence import ReadingOf
from app.rules.roll_up import ScorePair
from app.rules.schemas.bodies import Harmony, Outcome
from app.rules.schemas.plans import Neighbours
from app.scoring.score import score, score_unless_clear


def pair_scorer(
    reading_of: ReadingOf, matched: Collection[tuple[int, int]] | None = None
) -> ScorePair:
    """With `matched`, the pairs of ids known to pass clearly, no clear pass has its figures."""
    scoring = score if matched is None else score_unless_clear

    def score_pair(pair: Neighbours, first: int, second: int) -> Harmony:
        result = None
        if (first, second) not in (matched or ()):
            result = scoring([reading_of(first)], reading_of(second), pair.tolerance, "mean")
        if result is None:
            return Harmony(zones=pair.zones, inspection_ids=(first, second), verdict=Outcome.PASS)
        return Harmony(
            zones=pair.zones,
            inspection_ids=(first, second),
            verdict=Outcome(result.verdict),
            marginal=result.marginal,
            reasons=result.reasons,
            result=result,
        )

    return score_pair
