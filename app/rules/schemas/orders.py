from datetime import datetime

from pydantic import ConfigDict, Field, StrictBool

from app.core.paging import IdPaging
from app.core.schema import Code, Model, Name
from app.rules.schemas.plans import MAX_ZONES
from app.scoring import examples


class NewOrder(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "part": examples.PART,
                    "model": examples.MODEL,
                    "master": examples.MASTER_CODE,
                    "batch": examples.LOT,
                }
            ]
        }
    )

    part: Name = Field(description="The VIN or body id.")
    model: Name
    master: Code = Field(description="The ordered colour.")
    zone_masters: dict[Name, Code] = Field(
        {}, max_length=MAX_ZONES, description="Zones of another colour, such as a contrast roof."
    )
    batch: Name | None = Field(None, description="The paint lot, for stations to fill in.")
    new_cycle: StrictBool = Field(
        False, description="The body is painted anew: earlier readings and decisions count no more."
    )


class Order(Model):
    part: str
    model: str
    master: str
    zone_masters: dict[str, str] = Field({}, description="Zones of another colour.")
    batch: str | None = None
    open: bool = Field(True, description="Stations cache open orders. A closed one still binds.")
    announced_at: datetime
    announced_by: str
    cycle: int = Field(1, description="The body's paint cycle.")
    cycle_started_at: datetime | None = Field(None, description="Null in the first cycle.")
    respecified_at: datetime | None = Field(
        None, description="When its model or colour last changed, which ends an acceptance."
    )

    def master_for(self, zone: str | None) -> str:
        return self.zone_masters.get(zone or "", self.master)


class OrderQuery(IdPaging):
    open: bool | None = None
