"""A body's holds while it is judged: those on record, and those that are raised or closed now."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from app.rules.counting import arrival_of
from app.rules.evidence import Evidence
from app.rules.holds.causes import Cause
from app.rules.schemas.holds import Closing, HoldRecord, HoldTerms


@dataclass(frozen=True)
class Answer:
    """The act that closes a hold. Without `by`, it is that of whoever is writing."""

    how: Closing
    by: str | None = None
    readings: Sequence[int] = ()
    at: datetime | None = None


class Ledger:
    """Ids follow from the evidence alone, so a hold has its id before it is stored."""

    def __init__(self, evidence: Evidence, now: datetime) -> None:
        self._evidence, self._now = evidence, now
        self._holds = {hold.id: hold for hold in evidence.holds}
        self._last_id = max(self._holds, default=evidence.holds_from)
        self.cycle = evidence.order.cycle if evidence.order else 1

    def __iter__(self) -> Iterator[HoldRecord]:
        """Oldest first. Holds may be raised and closed meanwhile."""
        return iter(list(self._holds.values()))

    def open(self) -> list[HoldRecord]:
        return [hold for hold in self if hold.is_open]

    def last_of_each_cause(self) -> list[HoldRecord]:
        return list({hold.terms.key: hold for hold in self}.values())

    def terms(self, key: str, **noted: Any) -> HoldTerms:
        """For a hold that is raised now."""
        last_arrival = max(map(arrival_of, self._evidence.attempts), default=0)
        usual = {"last_arrival": last_arrival, "since": self._now}
        given = {name: value for name, value in noted.items() if value is not None}
        return HoldTerms(key=key, plan_version=self._evidence.named_as, **usual | given)

    def raise_hold(self, **fields: Any) -> None:
        self._last_id += 1
        usual = {"part": self._evidence.part, "cycle": self.cycle, "raised_at": self._now}
        self._holds[self._last_id] = HoldRecord(id=self._last_id, **usual | fields)

    def raise_for(self, cause: Cause, cycle: int | None = None, **noted: Any) -> None:
        self.raise_hold(
            cycle=cycle or self.cycle,
            kind=cause.kind,
            reason=cause.reason,
            zones=list(cause.zones),
            inspection_ids=list(cause.inspection_ids),
            terms=self.terms(cause.hold_key, **cause.noted | noted),
        )

    def raise_again(self, hold: HoldRecord) -> None:
        kept = ("cycle", "kind", "reason", "zones", "inspection_ids", "decision_id", "terms")
        self.raise_hold(**{name: getattr(hold, name) for name in kept})

    def close(self, hold: HoldRecord, answer: Answer) -> None:
        self._holds[hold.id] = hold.model_copy(
            update={
                "closed_at": answer.at or self._now,
                "closed_by": answer.by,
                "closed_how": answer.how,
                "closed_with": list(answer.readings),
                "closed_in_cycle": self.cycle,
            }
        )
