"""Holds, the stored reasons why a body may not leave, and the restores that can raise one."""

from datetime import datetime
from enum import StrEnum

from pydantic import Field

from app.core.paging import IdPaging
from app.core.schema import Model, Name, Sentence
from app.scoring.tolerance import Tolerance


class HoldKind(StrEnum):
    """Besides these, a hold may be of any caution's kind."""

    FAIL = "fail"
    MISMATCH = "mismatch"
    WRONG_COLOUR = "wrong-colour"
    REWORK = "rework"
    REJECTION = "rejection"


class Closing(StrEnum):
    """The act that closed a hold. A reading moved to another part counts as `void` here."""

    READING = "reading"
    VOID = "void"
    RELABEL = "relabel"
    ACCEPTANCE = "acceptance"
    DECISION = "decision"
    ORDER = "order"
    CYCLE = "cycle"
    DELIVERY = "delivery"
    CLEARED_CHECK = "cleared-check"
    STANDARDS = "standards"
    RULES = "rules"


class Hold(Model):
    """One reason why a body may not leave. It is never changed or deleted, only closed."""

    id: int
    part: str
    cycle: int = Field(description="The paint cycle that it is about.")
    kind: str = Field(
        description=f"{', '.join(f'`{kind}`' for kind in HoldKind)}, or the kind of a caution."
    )
    reason: Sentence
    way_out: Sentence = Field("", description="What closes it, other than an acceptance.")
    zones: list[str | None] = Field(description="Null stands for readings that named no zone.")
    inspection_ids: list[int] = Field(description="The failed or doubted readings.")
    decision_id: int | None = Field(None, description="The rework or rejection that raised it.")
    raised_at: datetime
    closed_at: datetime | None = None
    closed_by: str | None = None
    closed_how: Closing | None = None
    closed_with: list[int] = Field([], description="The new readings that closed it, if any did.")

    @property
    def is_open(self) -> bool:
        return self.closed_how is None


class HoldTerms(Model):
    """What the gate noted when it raised a hold, to tell later what answers it."""

    # Names the cause. While that key is among the causes, the hold's cause is still there.
    key: str
    # A new reading has arrived after this inspection, and was measured after this moment.
    last_arrival: int
    since: datetime
    # The angles and quantities that failed.
    failed_at: list[str] = Field([])
    # Other readings that the doubt rests on.
    related: list[int] = Field([])
    # The rule, standards or station's key behind a caution, to tell when those have changed.
    basis: str = ""
    # A pair's limits, in case the pair leaves the plan.
    tolerance: Tolerance | None = None
    # The plan whose names its zones have.
    plan_version: int | None = None


class HoldRecord(Hold):
    """A hold as it is stored."""

    terms: HoldTerms
    closed_in_cycle: int | None = None


class HoldQuery(IdPaging):
    part: Name | None = None
    open: bool | None = None
    kind: Name | None = None


class Restore(Model):
    """The database was put back from a backup, which ended with this inspection."""

    id: int
    restored_at: datetime
    last_inspection: int
