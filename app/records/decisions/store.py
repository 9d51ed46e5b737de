"""Reading decisions, and the visual judgements in them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import Connection, func, select

from app.core.paging import Page, page_of
from app.records.decisions.schemas import DecisionQuery
from app.records.inspections.search import NOT_VOIDED, InspectionFilter
from app.records.inspections.store import WITHOUT_SPECTRA, inspection_from_row
from app.records.inspections.tables import decisions, inspections
from app.records.inspections.timeline import without_index
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.remarks import Decision, VisualJudgement
from app.scoring.result import Verdict


@dataclass(frozen=True, eq=False)
class JudgedInspection:
    """Lab is shaped (angles, 3), under the illuminant and observer of `inspection.tolerance`."""

    inspection: Inspection
    visual: VisualJudgement
    angles: tuple[int, ...]
    master_lab: NDArray[np.float64]
    batch_lab: NDArray[np.float64]


def list_decisions(connection: Connection, query: DecisionQuery) -> Page[Decision]:
    statement = select(decisions).order_by(decisions.c.id.desc())
    if query.part:
        statement = statement.where(decisions.c.part == query.part)
    if query.decision:
        # A part's own index is the narrower one, so keep the planner off the decision's.
        of_kind = decisions.c.decision == query.decision
        statement = statement.where(without_index(of_kind) if query.part else of_kind)
    if query.after:
        statement = statement.where(decisions.c.id < query.after)
    rows = connection.execute(statement.limit(query.limit + 1)).mappings()
    return page_of([Decision(**row) for row in rows], query.limit, lambda decision: decision.id)


def judged_inspections(
    connection: Connection,
    *,
    master: str | None = None,
    profile: str | None = None,
    limit: int = 5000,
) -> list[JudgedInspection]:
    """Inspections with the last visual judgement of each, the most recently judged first.

    Voided and invalid inspections are left out.
    """
    judgements = decisions.alias()
    last = (
        select(func.max(judgements.c.id))
        .where(judgements.c.visual.is_not(None))
        .group_by(judgements.c.inspection_id)
    )
    statement = (
        WITHOUT_SPECTRA.add_columns(decisions.c.visual)
        .join_from(decisions, inspections)
        .where(decisions.c.id.in_(last), inspections.c.verdict != Verdict.INVALID, NOT_VOIDED)
        .where(*InspectionFilter(master=master, profile=profile).conditions())
        .order_by(decisions.c.id.desc())
        .limit(limit)
    )
    return [
        _judged(inspection_from_row(row), VisualJudgement(**row["visual"]))
        for row in connection.execute(statement).mappings()
    ]


def _judged(inspection: Inspection, visual: VisualJudgement) -> JudgedInspection:
    return JudgedInspection(
        inspection,
        visual,
        angles=tuple(angle.angle for angle in inspection.angles),
        master_lab=np.array([angle.master_lab for angle in inspection.angles]),
        batch_lab=np.array([angle.batch_lab for angle in inspection.angles]),
    )
