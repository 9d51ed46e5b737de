"""Calibration policies, kept with their history."""

from datetime import datetime

from sqlalchemy import Connection, func, select

from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.records.fleet.tables import calibration_policies as policies
from app.rules.calibration import CalibrationPolicy, NewCalibrationPolicy


def set_policy(connection: Connection, new: NewCalibrationPolicy, actor: str) -> CalibrationPolicy:
    values = {**new.model_dump(), "created_at": utc_now(), "created_by": actor}
    policy_id = connection.execute(policies.insert().returning(policies.c.id), values).scalar_one()
    detail = new.model_dump(exclude={"serial"})
    record_change(connection, actor, "calibration-policy.set", new.serial, detail)
    return CalibrationPolicy(id=policy_id, **values)


def policies_in_force(
    connection: Connection, at: datetime | None = None
) -> dict[str, CalibrationPolicy]:
    latest = select(func.max(policies.c.id)).group_by(policies.c.serial)
    if at:
        latest = latest.where(policies.c.created_at <= at)
    statement = select(policies).where(policies.c.id.in_(latest)).order_by(policies.c.serial)
    rows = connection.execute(statement).mappings()
    return {row["serial"]: CalibrationPolicy(**row) for row in rows}
