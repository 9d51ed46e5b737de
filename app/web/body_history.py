"""All that was decided and recorded about a body, in order, for its page."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum

from sqlalchemy import Connection

from app.records.bodies.story import story_of
from app.rules.schemas.bodies import Body
from app.rules.schemas.holds import Closing
from app.rules.schemas.remarks import Decision
from app.web.audit_words import details_of, title_of
from app.web.hold_groups import grouped_by


class _Turn(IntEnum):
    """Of things that one act records at the same moment, the cause comes before its effects."""

    CYCLE = 0
    ACT = 1
    HOLD_CLOSED = 2
    HOLD_RAISED = 3
    DISPATCH = 4


_CLOSINGS = {
    Closing.READING: "By a new reading",
    Closing.VOID: "By a void",
    Closing.RELABEL: "By relabelling",
    Closing.ACCEPTANCE: "By an acceptance",
    Closing.DECISION: "By a later decision",
    Closing.ORDER: "By an order",
    Closing.CYCLE: "By a new paint cycle",
    Closing.DELIVERY: "The station delivered the reading",
    Closing.CLEARED_CHECK: "The calibration check was cleared",
    Closing.STANDARDS: "By a change of the master or its limits",
    Closing.RULES: "By a change of the release rules",
}


@dataclass(frozen=True)
class Happening:
    at: datetime
    turn: _Turn
    title: str = ""
    tone: str = "neutral"
    by: str | None = None
    details: tuple[str, ...] = ()
    decision: Decision | None = None


def history_of(connection: Connection, body: Body) -> list[Happening]:
    """Of every paint cycle, the latest first."""
    decisions = [
        *(made for cycle in body.earlier_cycles for made in cycle.decisions),
        *body.decisions,
    ]
    found = [
        *(Happening(made.decided_at, _Turn.ACT, decision=made) for made in decisions),
        *_of_story(connection, body),
        *_of_holds(body),
    ]
    for cycle in body.earlier_cycles:
        title = f"Paint cycle {cycle.number + 1} began"
        found.append(Happening(cycle.ended_at, _Turn.CYCLE, title, "info"))
    return sorted(found, key=lambda each: (each.at, each.turn))[::-1]


def _of_holds(body: Body) -> Iterator[Happening]:
    every = [*body.closed_holds, *body.holds]
    for group in grouped_by(every, lambda hold: (hold.kind, hold.raised_at)):
        at, title = group.holds[0].raised_at, f"Held: {group.title}"
        yield Happening(at, _Turn.HOLD_RAISED, title, "fail", details=tuple(group.reasons))
    for group in grouped_by(body.closed_holds, lambda h: (h.kind, h.closed_at, h.closed_how)):
        first = group.holds[0]
        if first.closed_at and first.closed_how:
            title, how = f"Hold closed: {group.title}", _CLOSINGS[first.closed_how]
            yield Happening(
                first.closed_at, _Turn.HOLD_CLOSED, title, "pass", first.closed_by, (how,)
            )


def _of_story(connection: Connection, body: Body) -> Iterator[Happening]:
    for entry in story_of(connection, body.part):
        # A relabelling voids the old inspection, and is told once.
        is_relabelling = entry.action == "inspection.voided" and entry.detail.get("replaced_by")
        if entry.action != "decision.made" and not is_relabelling:
            turn = _Turn.DISPATCH if entry.action == "body.dispatched" else _Turn.ACT
            details = tuple(details_of(entry))
            yield Happening(entry.at, turn, title_of(entry), "info", entry.actor, details)
