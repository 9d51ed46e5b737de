"""Cautions, and the plant's rules on which of them hold a body."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from app.core.schema import Model, Number, Sentence, Text


class CautionKind(StrEnum):
    """Bodies' rows store these by their place, so add new ones at the end."""

    UNCERTAIN_ORDER = "uncertain-order"
    RETESTED = "retested"
    REPEATED_READING = "repeated-reading"
    CALIBRATION = "calibration"
    MASTER_CHANGED = "master-changed"
    LOOK_ALIKE_PART = "look-alike-part"
    NO_ORDER = "no-order"
    UNSENT_READING = "unsent-reading"
    OLD_EVIDENCE = "old-evidence"
    SIMULATED = "simulated"
    UNANSWERED_HOLD = "unanswered-hold"
    REORDERED = "reordered"
    RESTORED = "restored"


KINDS_OF_1_1_0 = tuple(CautionKind)[:10]


class Caution(Model):
    """A reason to doubt the standing evidence."""

    kind: CautionKind
    reason: Sentence
    inspection_ids: list[int]
    holds: bool = Field(description="The rules hold on its kind, and nobody has accepted it.")
    accepted_by: str | None = None
    keys: list[str] = Field([], description="Name the evidence. An acceptance covers only these.")


class RuleSet(Model):
    model_config = ConfigDict(validate_by_name=True, serialize_by_alias=True)

    hold_on: Literal["all"] | list[CautionKind] = Field(description="The kinds that hold a body.")
    excepted: list[CautionKind] = Field(
        [],
        alias="except",
        description="With `all`: the kinds that hold none. Those of later releases then do.",
    )
    max_retests: Annotated[int, Field(strict=True, ge=0, le=1000)] | None = Field(
        None, description="How many fails a pass may follow with no rework between."
    )
    min_rework_minutes: Annotated[Number, Field(ge=0, le=1_000_000)] | None = Field(
        None, description="The least time from a rework or rejection to a believable pass."
    )
    max_age_days: Annotated[Number, Field(gt=0, le=10_000)] | None = Field(
        None, description="How long a reading stays good."
    )

    @field_validator("hold_on", mode="before")
    @classmethod
    def _known_kinds_once(cls, given: object) -> object:
        kinds = list(CautionKind)
        if given == "all":
            return given
        if not isinstance(given, list) or any(kind not in kinds for kind in given):
            raise ValueError(f'must be "all", or a list of these: {", ".join(kinds)}')
        return [kind for kind in kinds if kind in given]

    @model_validator(mode="after")
    def _excepts_from_all(self) -> Self:
        if self.excepted and self.hold_on != "all":
            raise ValueError('except belongs with "hold_on": "all"')
        return self

    def holds_on(self, kind: CautionKind) -> bool:
        return kind not in self.excepted if self.hold_on == "all" else kind in self.hold_on


class NewReleaseRules(RuleSet):
    """The whole of the rules. A number that is left out is not checked."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"hold_on": "all", "max_retests": 2, "min_rework_minutes": 20, "max_age_days": 30}
            ]
        }
    )

    based_on: Annotated[int, Field(ge=0, lt=2**31)] | None = Field(
        None, description="The version that you saw. If given, 409 unless it is the latest."
    )
    comment: Text = ""


class ReleaseRules(RuleSet):
    version: int = Field(description="0 while none were ever chosen.")
    comment: str = ""
    created_at: datetime | None = None
    created_by: str | None = None
    unreviewed: list[CautionKind] = Field(
        [], description="Kinds that came after this list was chosen, and so hold nothing."
    )


NO_RULES = ReleaseRules(version=0, hold_on=[])
