from datetime import datetime
from typing import Literal, Self

from pydantic import ConfigDict, Field, StrictBool, field_validator

from app.core.paging import IdPaging
from app.core.schema import Code, Model, Name
from app.rules.schemas.fields import FieldValues
from app.rules.schemas.plans import MAX_ZONES, Plan
from app.rules.schemas.remarks import Decision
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
    cycle_id: Name | None = Field(
        None,
        description="The MES's name for this trip through the shop. A new one starts a cycle, "
        "and the same one never does.",
    )
    fields: FieldValues = Field({})


class Reordering(Model):
    """The body was ordered again in a way that suggests a repaint, and no cycle began."""

    why: Literal["after-dispatch", "other-lot"]
    at: datetime
    last_inspection: int


class OrderHistory(Model):
    """What the gate keeps of a part's earlier orders."""

    known_cycle: int = Field(1, description="The last cycle that is known to be new, not guessed.")
    cycle_marks: list[str] = Field([], description="Of each order that has claimed a new cycle.")
    undone_marks: list[str] = Field([], description="Of those whose cycle was undone.")
    inherited: bool = Field(False, description="From 1.1.0, which kept no such marks.")
    decisions_before_cycle: int | None = None
    decisions_before_change: int | None = None
    reordered: Reordering | None = None


_NO_HISTORY = OrderHistory()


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
    cycle_id: str | None = Field(None, description="The MES's name for this cycle.")
    fields: dict[str, str] = Field({}, description="The plant's own. Its readings inherit them.")
    history: OrderHistory = Field(_NO_HISTORY, exclude_if=lambda kept: kept == _NO_HISTORY)

    @field_validator("history", mode="before")
    @classmethod
    def _none_is_inherited(cls, stored: object) -> object:
        return OrderHistory(inherited=True) if stored is None else stored

    def master_for(self, zone: str | None) -> str:
        return self.zone_masters.get(zone or "", self.master)

    def under(self, plan: Plan) -> Self:
        """With its zones as this plan names them."""
        spelt = {plan.spelling_of(zone): code for zone, code in self.zone_masters.items()}
        return (
            self if spelt == self.zone_masters else self.model_copy(update={"zone_masters": spelt})
        )

    def began_after(self, made: Decision) -> bool:
        """Whether a decision belongs to an earlier cycle."""
        return _came_before(made, self.history.decisions_before_cycle, self.cycle_started_at)

    def was_respecified_after(self, made: Decision) -> bool:
        return _came_before(made, self.history.decisions_before_change, self.respecified_at)


def _came_before(made: Decision, last_id: int | None, moment: datetime | None) -> bool:
    """By the order of recording, as a clock can be corrected. Orders of 1.1.0 have only a time."""
    if last_id is not None:
        return made.id <= last_id
    return moment is not None and made.decided_at <= moment


class OrderQuery(IdPaging):
    open: bool | None = None
