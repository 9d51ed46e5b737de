"""People's verdicts on whole readings, from the plant's records or from a panel."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import formulas
from app.analysis.studies.dataset import check_size
from app.analysis.studies.loading import load_file
from app.analysis.studies.schemas import StudyFile
from app.core.errors import BadInput
from app.records.decisions.store import JudgedInspection
from app.scoring.reading import Reading
from app.scoring.result import Verdict
from app.scoring.tolerance import Method
from formulas.checks import Floats
from formulas.studies.observers import Answers
from formulas.studies.pairs import Integers

MOST_READINGS = 5000

# In CIELAB units: well beyond what two instruments differ by on one panel.
_ANOTHER_COLOUR = 10


class Judgement(NamedTuple):
    part: str
    rejected: bool
    angles: tuple[int, ...]
    master_lab: Floats
    batch_lab: Floats


@dataclass(frozen=True)
class Judgements:
    items: Sequence[Judgement]
    source: str
    simulated: bool
    warnings: Sequence[str] = ()
    # The instrument failed every one of them when it was measured.
    all_failed: bool = False


def recorded(found: Sequence[JudgedInspection], method: Method, of_master: bool) -> Judgements:
    warnings = []
    if len(found) >= MOST_READINGS:
        warnings.append(f"Only the latest {MOST_READINGS:,} judgements were used.")
    # A bumper with a profile of its own is looked at with other expectations.
    own = [each for each in found if not of_master or each.inspection.tolerance_from == "master"]
    if left_out := len(found) - len(own):
        warnings.append(f"Left out: {left_out} judged under a zone's or a request's own tolerance.")
    usable = [each for each in own if _conditions(each.inspection.tolerance) == _conditions(method)]
    if left_out := len(own) - len(usable):
        warnings.append(f"Left out: {left_out} measured under another illuminant or observer.")
    return Judgements(
        items=list(map(_of_inspection, usable)),
        source="recorded visual judgements",
        simulated=any(each.inspection.simulated for each in usable),
        warnings=warnings,
        all_failed=all(each.inspection.verdict is Verdict.FAIL for each in usable),
    )


def _conditions(method: Method) -> tuple[str, int]:
    return method.illuminant, method.observer


def _of_inspection(judged: JudgedInspection) -> Judgement:
    inspection = judged.inspection
    # Readings without a part may well be of one panel, so a lot's stay together.
    part = f"part {inspection.part}" if inspection.part else f"lot {inspection.batch}"
    return Judgement(
        part, not judged.visual.acceptable, judged.angles, judged.master_lab, judged.batch_lab
    )


def from_panel(file: StudyFile, method: Method, master: Sequence[Reading] = ()) -> Judgements:
    """The first sample of each pair is its master, which should be like any stored `master`."""
    dataset = load_file(file, formulas.white_point(method.illuminant, method.observer))
    check_size([dataset])
    if "verdict" not in dataset.answers:
        raise BadInput(f"{file.name}: learning needs a column verdict, category or rejection_rate")
    shares = _rejection_shares(dataset.answers["verdict"], dataset.pair, len(dataset.parts))
    items = []
    for part, share, views in zip(dataset.parts, shares, dataset.view_at(), strict=True):
        if not np.isnan(share):
            seen = views[views >= 0]
            angles = tuple(dataset.angle[seen].tolist())
            # A tie is a reject: a wrong pass is the worse mistake.
            items.append(
                Judgement(part, share >= 0.5, angles, dataset.first[seen], dataset.second[seen])
            )
    if len(items) > MOST_READINGS:
        raise BadInput(f"{file.name}: learning takes at most {MOST_READINGS:,} judged pairs")
    warnings = list(dataset.notes)
    if master and (unlike := _count_unlike(items, master, method)):
        warnings.append(
            f"{unlike} of the panel's {len(items)} pairs are not of this master's colour."
        )
    return Judgements(items, f"the panel {file.name}", dataset.simulated, warnings)


def _count_unlike(items: Sequence[Judgement], master: Sequence[Reading], method: Method) -> int:
    at_angle = {
        angle: lab
        for reading in master
        for angle, lab in zip(reading.angles, reading.to_lab(*_conditions(method)), strict=True)
    }
    return sum(
        any(
            math.dist(lab, at_angle[angle]) > _ANOTHER_COLOUR
            for angle, lab in zip(item.angles, item.master_lab, strict=True)
            if angle in at_angle
        )
        for item in items
    )


def _rejection_shares(verdicts: Answers, pair_of_view: Integers, pair_count: int) -> Floats:
    """The share of each pair's looks that end in a reject, which one bad angle is enough for."""
    looks = np.stack([pair_of_view[verdicts.view], verdicts.observer, verdicts.repeat()])
    distinct, look = np.unique(looks, axis=1, return_inverse=True)
    worst = np.zeros(distinct.shape[1])
    np.maximum.at(worst, look.ravel(), verdicts.value)
    with np.errstate(invalid="ignore"):
        return np.bincount(distinct[0], worst, pair_count) / np.bincount(
            distinct[0], None, pair_count
        )
