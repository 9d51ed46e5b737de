"""One doubt about one piece of evidence, and how like ones are told as one caution."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from app.rules.roll_up import zone_title
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import Caution, CautionKind, RuleSet
from app.rules.schemas.remarks import Decision
from formulas.phrases import Phrase

_ZONES_NAMED = 8


@dataclass(frozen=True)
class Doubt:
    kind: CautionKind
    why: str
    # The standing reading, unless the doubt is about the body as a whole.
    about: Attempt | None = None
    # Whatever else a person must have seen for an acceptance to cover it.
    mark: object = ""
    related: Sequence[int] = ()
    # For its hold, where the reading that it is about does not tell: see `HoldTerms`.
    zones: Sequence[str | None] = ()
    failed_at: Sequence[str] = ()
    since: datetime | None = None
    basis: str = ""

    @property
    def reason(self) -> str:
        if self.about is None:
            return self.why
        return Phrase("{where}: {why}", where=zone_title(self.about.zone), why=self.why)

    @property
    def key(self) -> str:
        return f"{self.kind}:{self.about.id if self.about else ''}:{self.mark}"


def subject_of(key: str) -> int:
    """The id of the reading that a key is about, or 0."""
    return int(key.split(":", 2)[1] or 0)


def mark_of(key: str) -> str:
    return key.split(":", 2)[2]


def as_cautions(
    doubts: Iterable[Doubt], rules: RuleSet, accepted: Mapping[str, Decision]
) -> list[Caution]:
    """Doubts that read alike, and were accepted alike, make one caution."""
    groups = defaultdict(list)
    for doubt in doubts:
        made = accepted.get(doubt.key)
        groups[doubt.kind, doubt.why, made.decided_by if made else None].append(doubt)
    cautions = []
    for (kind, why, accepted_by), alike in groups.items():
        about = [doubt.about for doubt in alike if doubt.about]
        related = (each for doubt in alike for each in doubt.related)
        cautions.append(
            Caution(
                kind=kind,
                reason=Phrase("{where}: {why}", where=_zones(about), why=why) if about else why,
                inspection_ids=list(dict.fromkeys([*(each.id for each in about), *related])),
                holds=rules.holds_on(kind) and accepted_by is None,
                accepted_by=accepted_by,
                keys=[doubt.key for doubt in alike],
            )
        )
    return sorted(cautions, key=lambda caution: list(CautionKind).index(caution.kind))


def _zones(attempts: Sequence[Attempt]) -> str:
    if len(attempts) == 1:
        return zone_title(attempts[0].zone)
    names = [f"'{each.zone or '–'}'" for each in attempts[:_ZONES_NAMED]]
    return Phrase("Zones {zones}", zones=[*names, "…"] if attempts[_ZONES_NAMED:] else names)
