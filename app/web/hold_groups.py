"""Holds as a page shows them: those of one kind together, and each reason once."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass

from app.rules.holds.words import way_out
from app.rules.roll_up import zone_title
from app.rules.schemas.bodies import BodySummary
from app.rules.schemas.holds import Hold, HoldKind

_TITLES = {
    "fail": "Failed zone",
    "mismatch": "Neighbours do not match",
    "wrong-colour": "Wrong colour or model",
    "rework": "Sent to rework",
    "rejection": "Rejected",
    "uncertain-order": "Uncertain order of readings",
    "retested": "Retested",
    "calibration": "Calibration in doubt",
    "master-changed": "Master or limits changed",
    "look-alike-part": "Look-alike part",
    "old-evidence": "Old readings",
    "simulated": "Simulated readings",
    "reordered": "Ordered again",
    "restored": "Restored from a backup",
}


def hold_title(kind: str) -> str:
    return _TITLES.get(kind, kind.replace("-", " ").capitalize())


@dataclass(frozen=True)
class HoldGroup:
    holds: list[Hold]

    @property
    def kind(self) -> str:
        return str(self.holds[0].kind)

    @property
    def title(self) -> str:
        return hold_title(self.kind)

    @property
    def ids(self) -> str:
        """As the value of a tick box."""
        return ",".join(str(hold.id) for hold in self.holds)

    @property
    def reasons(self) -> list[str]:
        return [group._reason() for group in by_reason(self.holds)]

    @property
    def ways_out(self) -> list[str]:
        alike = (g.holds[0].model_copy(update={"zones": g._zones()}) for g in by_reason(self.holds))
        return list(dict.fromkeys(map(way_out, alike)))

    @property
    def inspection_ids(self) -> list[int]:
        return sorted({id for hold in self.holds for id in hold.inspection_ids})

    def _zones(self) -> list[str | None]:
        return list(dict.fromkeys(zone for hold in self.holds for zone in hold.zones))

    def _reason(self) -> str:
        """Of holds that differ only in their zone."""
        first = self.holds[0]
        if all(hold.reason == first.reason for hold in self.holds):
            return first.reason
        names = ", ".join(f"'{zone or '–'}'" for zone in self._zones())
        return f"Zones {names}: {_without_zone(first)}"


def _without_zone(hold: Hold) -> str:
    return hold.reason.removeprefix(f"{zone_title(hold.zones[0])}: " if hold.zones else "")


def grouped_by(holds: Iterable[Hold], key: Callable[[Hold], Hashable]) -> list[HoldGroup]:
    groups: dict[Hashable, HoldGroup] = {}
    for hold in holds:
        groups.setdefault(key(hold), HoldGroup([])).holds.append(hold)
    return list(groups.values())


def by_kind(holds: Iterable[Hold]) -> list[HoldGroup]:
    return grouped_by(holds, lambda hold: hold.kind)


def by_reason(holds: Iterable[Hold]) -> list[HoldGroup]:
    """What a person accepts one by one: each fail apart, but one doubt on many zones as one."""
    return grouped_by(holds, lambda hold: (hold.kind, _without_zone(hold)))


def gravest_first(body: BodySummary) -> list[str]:
    """Why it may not leave. What a person decided comes first, so no short list hides it."""
    decided = sorted(body.holds, key=lambda hold: hold.kind != HoldKind.REJECTION)
    said = [hold.reason for hold in decided if hold.decision_id]
    return sorted(
        body.release_reasons,
        key=lambda reason: next((n for n, own in enumerate(said) if own in reason), len(said)),
    )
