"""A study's readings. Each is kept, whether it counts or not."""

import hashlib
from datetime import datetime

from sqlalchemy import Connection, select

from app.analysis.gauges.store import end_study, get_study
from app.analysis.gauges.tables import gauge_readings as readings
from app.core.errors import BadInput, KeyReused, NotFound
from app.core.schema import utc_now
from app.rules.gauge_readings import why_unusable
from app.rules.schemas.gauges import GaugeReceipt, NewGaugeReading, StudyState
from app.scoring.reading import Reading
from app.standards.masters.store import get_master


class GaugeReading(GaugeReceipt):
    reading: Reading
    measured_at: datetime
    recorded_at: datetime
    recorded_by: str


def record_reading(
    connection: Connection, new: NewGaugeReading, actor: str, key: str | None = None
) -> GaugeReceipt:
    fingerprint = hashlib.sha256(new.model_dump_json(exclude_defaults=True).encode()).hexdigest()
    if key and (earlier := _claimed(connection, actor, key, fingerprint)):
        return earlier
    try:
        study = get_study(connection, new.study)
    except NotFound as error:
        # A station takes a 404 for a wrong address, and would hold back all its other readings.
        raise BadInput.at("study", str(error)) from None
    if new.step > len(study.steps):
        raise BadInput.at("step", f"study {study.id} has {len(study.steps)} steps")
    master = get_master(connection, study.master, study.master_version)
    unusable = why_unusable(study.steps[new.step - 1], master, new.reading)
    if study.state is not StudyState.MEASURING:
        unusable.append(f"The study was already {study.state}")
    values = {
        "study": study.id,
        "step": new.step,
        "reading": new.reading.model_dump(mode="json", exclude_defaults=True),
        "unusable": unusable or None,
        "measured_at": new.measured_at or utc_now(),
        "recorded_at": utc_now(),
        "recorded_by": actor,
        "idempotency_key": key,
        "fingerprint": fingerprint,
    }
    new_id = connection.execute(readings.insert().returning(readings.c.id), values).scalar_one()
    if not unusable and len({*study.done, new.step}) == len(study.steps):
        end_study(connection, study.id, StudyState.COMPLETE)
    return GaugeReceipt(id=new_id, study=study.id, step=new.step, unusable=unusable)


def readings_of(connection: Connection, study_id: int) -> list[GaugeReading]:
    """In the order of arrival."""
    columns = (readings.c[name] for name in GaugeReading.model_fields)
    statement = select(*columns).where(readings.c.study == study_id).order_by(readings.c.id)
    rows = connection.execute(statement).mappings()
    return [GaugeReading(**{**row, "unusable": row["unusable"] or []}) for row in rows]


def _claimed(connection: Connection, actor: str, key: str, fingerprint: str) -> GaugeReceipt | None:
    statement = select(readings).filter_by(recorded_by=actor, idempotency_key=key)
    row = connection.execute(statement).first()
    if row is None:
        return None
    if row.fingerprint != fingerprint:
        raise KeyReused(f"This Idempotency-Key belongs to reading {row.id}, with another body.")
    return GaugeReceipt(id=row.id, study=row.study, step=row.step, unusable=row.unusable or [])
