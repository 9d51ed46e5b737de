"""The terms under which a reading is judged. No I/O."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from app.rules.schemas.inspections import Ordered, ToleranceSource
from app.rules.schemas.masters import Master
from app.scoring.reading import Reading
from app.scoring.result import Result
from app.scoring.score import invalid_result, reading_of_class, score, score_all
from app.scoring.tolerance import Tolerance
from formulas.phrases import Phrase


@dataclass(frozen=True)
class Terms:
    master: Master
    tolerance: Tolerance
    tolerance_from: ToleranceSource
    profile: str | None
    profile_version: int | None
    model: str | None
    plan_version: int | None
    ordered: Ordered | None
    # As the plan spells it.
    zone: str | None = None

    def conflicts(self) -> list[str]:
        if self.master.retired:
            return [Phrase("The master '{master}' is retired", master=self.master.code)]
        return order_conflicts(self.ordered, self.master.code, self.model)

    def judge(self, reading: Reading) -> Result:
        if conflicts := self.conflicts():
            standard = reading_of_class(self.master.readings, reading.instrument_class)
            simulated = standard.simulated or reading.simulated
            return invalid_result(conflicts, self.tolerance, reading.angles, simulated)
        return score(self.master.readings, reading, self.tolerance)


def judge_all(readings: Sequence[tuple[Terms, Reading]]) -> list[Result]:
    """What `Terms.judge` gives for each, sooner where they share a master and a tolerance."""
    results: dict[int, Result] = {}
    together: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for index, (terms, reading) in enumerate(readings):
        if terms.conflicts():
            results[index] = terms.judge(reading)
        else:
            # By identity, as comparing two masters takes longer than is saved.
            together[id(terms.master), id(terms.tolerance)].append(index)
    for indices in together.values():
        terms, batches = readings[indices[0]][0], [readings[index][1] for index in indices]
        scored = score_all(terms.master.readings, batches, terms.tolerance)
        results.update(zip(indices, scored, strict=True))
    return [results[index] for index in range(len(readings))]


def order_conflicts(ordered: Ordered | None, master: str, model: str | None) -> list[str]:
    """How a reading's master and model go against its order."""
    conflicts: list[str] = []
    if ordered and master != ordered.master:
        conflicts.append(
            Phrase(
                "Wrong colour: the order is for '{ordered}', not '{given}'",
                ordered=ordered.master,
                given=master,
            )
        )
    if ordered and model not in (None, ordered.model):
        conflicts.append(
            Phrase(
                "Wrong model: the order is for '{ordered}', not '{given}'",
                ordered=ordered.model,
                given=model,
            )
        )
    return conflicts
