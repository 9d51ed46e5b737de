"""Planning, finding and cancelling studies."""

import random
from collections.abc import Iterator
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, RowMapping, or_, select

from app.analysis.gauges.tables import gauge_readings as readings
from app.analysis.gauges.tables import gauge_studies as studies
from app.core.errors import BadInput, Conflict, NotFound
from app.core.paging import IdPaging, Page, page_of
from app.core.schema import Name, utc_now
from app.foundation.access.audit import record_change
from app.rules.schemas.gauges import GaugeStep, GaugeStudy, NewGaugeStudy, StudyState
from app.standards.masters.store import find_master

_COLUMNS = {"serial", "other_serial", "master"}


class GaugeStudyQuery(IdPaging):
    serial: Name | None = Field(None, description="Either instrument of a comparison.")
    master: Name | None = None
    state: StudyState | None = None


def plan_study(connection: Connection, new: NewGaugeStudy, actor: str) -> GaugeStudy:
    """The study stays with today's version of the master and its tolerance."""
    master = find_master(connection, new.master)
    if master is None:
        raise BadInput.at("master", f"there is no master with the code '{new.master}'")
    steps = [
        GaugeStep(number=number, **step).model_dump()
        for number, step in enumerate(_in_random_order(new), 1)
    ]
    values = new.model_dump(include=_COLUMNS) | {
        "master_version": master.version,
        "plan": new.model_dump(mode="json", exclude=_COLUMNS) | {"steps": steps},
        "state": StudyState.MEASURING,
        "created_at": utc_now(),
        "created_by": actor,
    }
    study_id = connection.execute(studies.insert().returning(studies.c.id), values).scalar_one()
    detail = new.model_dump(mode="json") | {"study": study_id}
    record_change(connection, actor, "gauge-study.planned", new.serial, detail)
    return get_study(connection, study_id)


def cancel_study(connection: Connection, study_id: int, actor: str) -> GaugeStudy:
    study = get_study(connection, study_id)
    if study.state is not StudyState.MEASURING:
        raise Conflict(f"Study {study_id} is already {study.state}.")
    end_study(connection, study_id, StudyState.CANCELLED)
    record_change(connection, actor, "gauge-study.cancelled", study.serial, {"study": study_id})
    return get_study(connection, study_id)


def end_study(connection: Connection, study_id: int, state: StudyState) -> None:
    change = studies.update().where(studies.c.id == study_id)
    connection.execute(change, {"state": state, "ended_at": utc_now()})


def get_study(connection: Connection, study_id: int) -> GaugeStudy:
    row = connection.execute(select(studies).where(studies.c.id == study_id)).mappings().first()
    if row is None:
        raise NotFound(f"There is no gauge study with id {study_id}.")
    return _study(connection, row)


def list_studies(connection: Connection, query: GaugeStudyQuery) -> Page[GaugeStudy]:
    filters = query.model_dump(include={"master", "state"}, exclude_none=True)
    statement = select(studies).filter_by(**filters).order_by(studies.c.id.desc())
    if serial := query.serial:
        statement = statement.where(
            or_(studies.c.serial == serial, studies.c.other_serial == serial)
        )
    if query.after:
        statement = statement.where(studies.c.id < query.after)
    rows = connection.execute(statement.limit(query.limit + 1)).mappings().all()
    return page_of([_study(connection, row) for row in rows], query.limit, lambda each: each.id)


def _study(connection: Connection, row: RowMapping) -> GaugeStudy:
    done = select(readings.c.step).where(
        readings.c.study == row["id"], readings.c.unusable.is_(None)
    )
    fields = dict(row)
    return GaugeStudy(**fields.pop("plan"), **fields, done=sorted(set(connection.scalars(done))))


def _in_random_order(new: NewGaugeStudy) -> Iterator[dict[str, Any]]:
    """Round by round, so that a drift falls on every appraiser alike."""
    order = list(new.panels) or [new.master]
    for trial in range(1, new.trials + 1):
        for serial in filter(None, (new.serial, new.other_serial)):
            for appraiser in new.appraisers or [""]:
                last = order[-1]
                random.shuffle(order)
                if order[0] == last:
                    # It would stay under the instrument, and show none of the placing's scatter.
                    order.reverse()
                who = {"serial": serial, "appraiser": appraiser or None, "trial": trial}
                yield from (who | {"panel": panel} for panel in order)
