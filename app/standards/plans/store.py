"""Reading plans."""

from datetime import datetime

from sqlalchemy import Connection

from app.rules.schemas.plans import Plan
from app.standards.plans.tables import plan_versions
from app.standards.profiles.versions import Versions

PLANS = Versions(plan_versions, "model", Plan, "plan for the model")
find_plan = PLANS.find
get_plan = PLANS.get
list_plans = PLANS.page


def plan_in_force(connection: Connection, model: str, moment: datetime) -> Plan | None:
    statement = PLANS.newest.where(plan_versions.c.created_at <= moment)
    row = connection.execute(statement, {"model": model}).mappings().first()
    return Plan(**row) if row else None
