"""Bringing bodies' rows and events up to date after a change that touches many of them.

`/release` needs none of this: it works its answer out afresh. Bodies are judged on a reading
connection, and the writer is taken only for those that have changed, a few readings at a time.
The work can be repeated without harm, by any number of servers.
"""

import logging
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import timedelta
from itertools import chain

from sqlalchemy import Connection, or_, select

from app.core.schema import utc_now
from app.core.settings import Settings
from app.foundation.api.giving_way import giving_way
from app.foundation.api.repeating import repeating
from app.foundation.database.callers import CallerGone
from app.foundation.database.database import OUTAGES, Database
from app.moved import moved_names
from app.records.bodies.gathering import BODIES_PER_STEP, Gathered, gather, in_steps
from app.records.bodies.judging import is_behind, judged, rejudge_bodies
from app.records.bodies.tables import NEVER_CAUTIONED, bodies, catch_up_marks, in_plant
from app.records.bodies.touched import Marks, marks_now, touched_parts

__getattr__ = moved_names(parts_in_plant="app.records.bodies.touched")

_LOOK_EVERY_S = 1.0
# A newer change waits for one step, and a recording for one write.
_BODIES_PER_STEP = 10
_READINGS_PER_WRITE = 30
# Long enough for a waiting writer to take its turn, also one of another process.
_BETWEEN_WRITES_S = 0.005
_AGEING_STEP = timedelta(hours=1)
_HELD_WITHOUT_HOLDS = bodies.c.last_decision.is_(None) & ~bodies.c.may_leave
_UNFILLED = (
    select(*bodies.c["id", "part"])
    .where(or_(NEVER_CAUTIONED, _HELD_WITHOUT_HOLDS))
    .order_by(bodies.c.id.desc())
    .limit(BODIES_PER_STEP)
)
_log = logging.getLogger(__name__)


def catching_up(database: Database, _settings: Settings) -> AbstractContextManager[None]:
    """Before the first request, the bodies in the plant that 1.1.0 held get their holds."""
    with database.read() as connection:
        is_upgrade = _stored_marks(connection).inherited_to > 0
        # One with an order and nothing else has nothing to be held for.
        has_past = bodies.c.measured_at.is_not(None) | (bodies.c.revision > 1)
        held = select(bodies.c.part).where(_HELD_WITHOUT_HOLDS, has_past, in_plant(utc_now()))
        parts = connection.scalars(held).all() if is_upgrade else []
    for step in in_steps(parts):
        # No line is waiting yet, so these are written in bulk.
        if behind := _bodies_behind(database, step):
            _store(database, behind)
    return repeating("bodies", CatchUp(database).step, _LOOK_EVERY_S)


def catch_up(database: Database) -> None:
    """Do all that is due now, beside any running worker."""
    work = CatchUp(database)
    while work.step():
        pass


def settle(database: Database, parts: Collection[str]) -> None:
    """Store what has changed about these bodies, with its events."""
    for step in in_steps(parts):
        for number, few in enumerate(_in_short_writes(_bodies_behind(database, step))):
            if number:
                time.sleep(_BETWEEN_WRITES_S)
            _store(database, few)


def is_caught_up(connection: Connection) -> bool:
    """Apart from the passing of time."""
    then, now = _stored_marks(connection), marks_now(connection)
    own = {"aged_before": then.aged_before, "inherited_to": then.inherited_to}
    return then == now.model_copy(update=own)


@dataclass(eq=False)
class _Round:
    """The bodies that were touched since the round before it, up to these marks."""

    marks: Marks
    steps: Iterator[list[str]]
    taken: int = 0


class CatchUp:
    """Each change starts a round at once, and the round that has had the fewest steps goes next.

    So a hold from a small change never waits behind the thousands of bodies of an earlier one.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._stored = Marks()
        # Unfinished, the oldest first.
        self._rounds: list[_Round] = []

    def step(self) -> bool:
        """Judge a few bodies. Say whether more may be waiting."""
        try:
            return self._step()
        except BaseException:
            # A round that has lost a step must not count as done: begin from the stored marks.
            self._rounds.clear()
            raise

    def _step(self) -> bool:
        self._start_round()
        has_worked = False
        while self._rounds:
            turn = min(reversed(self._rounds), key=lambda each: each.taken)
            if (parts := next(turn.steps, None)) is not None:
                turn.taken += 1
                settle(self._database, parts)
                return True
            has_worked |= turn.taken > 0
            self._finish(turn)
        return has_worked

    def _start_round(self) -> None:
        unfilled = []
        with self._database.read() as connection:
            if not self._rounds:
                self._stored = _stored_marks(connection)
            then = self._rounds[-1].marks if self._rounds else self._stored
            now, inherited_to = marks_now(connection), then.inherited_to
            if inherited_to and not self._rounds:
                # Older rows, a few at a time and only when nothing else is waiting.
                rows = connection.execute(_UNFILLED.where(bodies.c.id < inherited_to)).all()
                unfilled, inherited_to = [row.part for row in rows], rows[-1].id if rows else 0
        now = now.model_copy(update={"inherited_to": inherited_to})
        # A search that found nothing counts as a step too.
        found = touched_parts(self._database, then, now)
        steps = (step for parts in found for step in [*in_steps(parts, _BODIES_PER_STEP)] or [[]])
        self._rounds.append(_Round(now, chain(steps, in_steps(unfilled))))

    def _finish(self, done: _Round) -> None:
        """Its marks are stored once every earlier round is done too."""
        place = self._rounds.index(done)
        del self._rounds[place]
        if place:
            self._rounds[place - 1].marks = done.marks
        elif done.taken or _worth_storing(self._stored, done.marks):
            with self._database.write() as connection:
                # Had another server stored later marks, this only has its work done once more.
                connection.execute(catch_up_marks.delete())
                row = {"id": 1, "marks": done.marks.model_dump(mode="json")}
                connection.execute(catch_up_marks.insert(), row)
            self._stored = done.marks


def _bodies_behind(database: Database, parts: Collection[str]) -> dict[str, int]:
    """Each with the number of its readings."""
    with database.read() as connection, giving_way():
        return {
            part: len(each.evidence.attempts)
            for part, each in gather(connection, parts).items()
            if _is_behind(connection, each)
        }


def _is_behind(connection: Connection, gathered: Gathered) -> bool:
    try:
        return gathered.row is not None and is_behind(gathered.row, judged(connection, gathered))
    except (*OUTAGES, CallerGone):
        raise
    except Exception:  # One damaged record must not hold up the events of all other bodies.
        _log.exception("Could not judge the body '%s'", gathered.evidence.part)
        return False


def _in_short_writes(behind: Mapping[str, int]) -> Iterator[list[str]]:
    few: list[str] = []
    work = 0
    for part, readings in behind.items():
        # A body is some work in itself.
        if few and work + readings + 1 > _READINGS_PER_WRITE:
            yield few
            few, work = [], 0
        few.append(part)
        work += readings + 1
    if few:
        yield few


def _store(database: Database, parts: Collection[str]) -> None:
    """They are judged again, as a reading may have come in since."""
    with database.write() as connection:
        rejudge_bodies(connection, {}, also=list(parts))


def _worth_storing(then: Marks, now: Marks) -> bool:
    if then.aged_before and now.aged_before and now.aged_before - then.aged_before < _AGEING_STEP:
        now = now.model_copy(update={"aged_before": then.aged_before})
    return then != now


def _stored_marks(connection: Connection) -> Marks:
    stored = connection.scalar(select(catch_up_marks.c.marks)) or {}
    return Marks.model_validate(stored, extra="ignore")
