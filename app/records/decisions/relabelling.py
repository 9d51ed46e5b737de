"""Mending a reading's labels: a void and a new, linked inspection, in one commit."""

from typing import Any, Self

from pydantic import ConfigDict, Field, model_validator
from sqlalchemy import Connection, select

from app.core.errors import BadInput, PaintQCError
from app.core.schema import Code, Model, Name
from app.foundation.access.audit import record_change
from app.foundation.access.roles import Caller
from app.records.bodies.judging import rejudge_bodies, settle_bodies
from app.records.bodies.repeats import parts_repeating
from app.records.decisions.changes import store_void, unvoided
from app.records.decisions.schemas import Reason
from app.records.inspections.store import get_inspection, last_id
from app.records.inspections.tables import inspection_fields
from app.records.intake.record import Submission, record_inspections
from app.rules.schemas.fields import Purpose
from app.rules.schemas.inspections import InspectionWithReading, NewInspection
from app.standards.masters.store import find_master
from app.standards.orders.store import find_order

LABELS = ("part", "zone", "batch", "master", "model", "purpose")


class Relabelling(Model):
    """A label that is left out stays. Null takes a part, zone or model away."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"batch": "LOT-8", "reason": "The old lot was still set."}]}
    )

    reason: Reason
    part: Name | None = None
    zone: Name | None = None
    batch: Name | None = Field(None, description="The paint lot.")
    master: Code | None = None
    model: Name | None = Field(None, description="Default, for another part: that of its order.")
    purpose: Purpose | None = None

    @model_validator(mode="after")
    def _keeps_what_every_reading_has(self) -> Self:
        for name in ("batch", "master", "purpose"):
            if name in self.model_fields_set and getattr(self, name) is None:
                raise ValueError(f"a reading cannot be without a {name}")
        return self


def relabel_inspection(
    connection: Connection, inspection_id: int, change: Relabelling, caller: Caller
) -> InspectionWithReading:
    """A refusal comes after the void is written, so it must end the transaction."""
    old = unvoided(connection, inspection_id)
    new = _relabelled(connection, old, change)
    settle_bodies(connection, [old.body, new.part])
    # No body is judged between the two, or a fail would be lifted for the length of an event.
    store_void(connection, old, change.reason, caller.name, replaced_by=last_id(connection) + 1)
    [outcome] = record_inspections(connection, [Submission(new, caller, relabels=old)])
    if isinstance(outcome, PaintQCError):
        raise outcome
    stored = outcome.inspection
    changed = [name for name in LABELS if getattr(stored, name) != getattr(old, name)]
    if not changed:
        raise BadInput(f"Inspection {old.id} has these labels already.")
    left_behind = {old.body: old.station} if old.body and old.body != stored.body else {}
    rejudge_bodies(
        connection, left_behind, also=parts_repeating(connection, [old.id]), actor=caller.name
    )
    detail = {
        "reason": change.reason,
        "inspection_id": old.id,
        "replaced_by": stored.id,
        "from": {name: getattr(old, name) for name in (*changed, "verdict")},
        "to": {name: getattr(stored, name) for name in (*changed, "verdict")},
    }
    record_change(connection, caller.name, "inspection.relabelled", str(old.id), detail)
    return get_inspection(connection, stored.id)


def _relabelled(
    connection: Connection, old: InspectionWithReading, change: Relabelling
) -> NewInspection:
    labels: dict[str, Any] = {name: getattr(old, name) for name in LABELS}
    if change.part not in (None, old.part) and find_order(connection, change.part or ""):
        labels["model"] = None
    labels |= change.model_dump(include=set(LABELS), exclude_unset=True)
    master = find_master(connection, labels["master"])
    if master and master.retired and master.code != old.master:
        raise BadInput.at("master", f"the master '{master.code}' is retired")
    asked_for = (
        old.tolerance_from == "request" and master and old.profile in master.allowed_profiles
    )
    return NewInspection(
        **labels,
        reading=old.reading,
        profile=old.profile if asked_for else None,
        fields=_own_fields(connection, old),
        history=old.history,
        station=old.station,
        measured_at=old.measured_at,
    )


def _own_fields(connection: Connection, old: InspectionWithReading) -> dict[str, str]:
    """Not those of its order, as it may be going to another body."""
    inherited = select(inspection_fields.c.name).filter_by(inspection_id=old.id, inherited=True)
    left_behind = set(connection.scalars(inherited))
    return {name: value for name, value in old.fields.items() if name not in left_behind}
