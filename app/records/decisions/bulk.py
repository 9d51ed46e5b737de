"""One decision, with one reason, on many bodies."""

from pydantic import ConfigDict, Field, StrictBool, field_validator

from app.core.errors import BadInput, Conflict, NotFound
from app.core.schema import Model, Name, Version
from app.foundation.database.database import Database
from app.records.decisions.changes import decide_body
from app.records.decisions.schemas import NamedHolds, NewBodyDecision, Reason
from app.rules.schemas.remarks import Decision, Disposition
from app.scoring.examples import PART

MOST_BODIES = 1000
# Stations wait while a transaction runs, so each is kept short.
_BODIES_PER_COMMIT = 10


class SeenBody(Model):
    part: Name
    based_on: Version = Field(description="Its `revision` as you saw it.")
    holds: NamedHolds = None


class NewDecisions(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "decision": "rework",
                    "reason": "Measured with an instrument that then failed its tile check.",
                    "bodies": [{"part": PART, "based_on": 1}],
                }
            ]
        }
    )

    decision: Disposition
    reason: Reason
    bodies: list[SeenBody] = Field(min_length=1, max_length=MOST_BODIES)
    accept_incomplete: StrictBool = Field(
        False, description="For accept: also waive evidence that is missing or invalid."
    )

    @field_validator("bodies")
    @classmethod
    def _each_once(cls, bodies: list[SeenBody]) -> list[SeenBody]:
        if len({body.part for body in bodies}) < len(bodies):
            raise ValueError("a body is named twice")
        return bodies


class Refusal(Model):
    part: str
    kind: str = Field(examples=["stale-version"], description="As in a problem's `type`.")
    detail: str


class Decided(Model):
    decisions: list[Decision]
    refused: list[Refusal] = Field(description="Nothing was decided on these.")


def decide_bodies(database: Database, new: NewDecisions, actor: str) -> Decided:
    """A body that has moved on meanwhile is refused, and stops no other."""
    waives = new.accept_incomplete and new.decision is Disposition.ACCEPT
    made, refused = [], []
    for start in range(0, len(new.bodies), _BODIES_PER_COMMIT):
        with database.write() as connection:
            for seen in new.bodies[start : start + _BODIES_PER_COMMIT]:
                own = NewBodyDecision(
                    decision=new.decision,
                    reason=new.reason,
                    based_on=seen.based_on,
                    holds=seen.holds,
                    accept_incomplete=waives,
                )
                try:
                    made.append(decide_body(connection, seen.part, own, actor))
                except (BadInput, Conflict, NotFound) as error:
                    refused.append(Refusal(part=seen.part, kind=error.kind, detail=str(error)))
    return Decided(decisions=made, refused=refused)
