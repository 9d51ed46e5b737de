"""What a proposed tolerance or master reading would have made of history. Nothing is stored."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, Result, select

from app.core.errors import BadInput
from app.foundation.api.giving_way import giving_way
from app.records.inspections.search import LATEST_FIRST, NOT_VOIDED, InspectionFilter
from app.records.inspections.tables import inspections
from app.records.replay.rescoring import VERDICTS, Rescored, Rescorer
from app.records.replay.schemas import ChangedVerdict, Replay, Transition, VerdictCounts, WhatIf
from app.standards.masters.changes import refuse_if_unusable, with_readings
from app.standards.masters.store import get_master
from app.standards.profiles.store import get_profile, named_profile

_CHUNK = 2000
_LISTED_COLUMNS = ("id", "master", "batch", "part", "zone", "measured_at", "simulated")


def replay_master(connection: Connection, code: str, what_if: WhatIf) -> Replay:
    """A tolerance reaches what its own judged, not a zone's or a named profile's; a reading all."""
    master = get_master(connection, code)
    if what_if.profile:
        followed = named_profile(connection, what_if.profile, "profile")
        what_if = what_if.model_copy(update={"tolerance": followed.tolerance})
    judged_by_it = inspections.c.master == code
    if readings := what_if.given_readings():
        limited = master.model_copy(update={"tolerance": what_if.tolerance or master.tolerance})
        refuse_if_unusable(with_readings(limited, readings))
    else:
        judged_by_it &= inspections.c.tolerance_from == "master"
    return _replay(connection, judged_by_it, what_if)


def replay_profile(connection: Connection, name: str, what_if: WhatIf) -> Replay:
    """Over the inspections that any version of it judged, whatever their master."""
    get_profile(connection, name)
    if what_if.given_readings():
        raise BadInput.at("reading", "a reading belongs to a master, so propose it there")
    if what_if.profile:
        raise BadInput.at("profile", "only a master follows a profile; propose a tolerance")
    return _replay(connection, inspections.c.profile == name, what_if)


def _replay(connection: Connection, scope: ColumnElement[bool], what_if: WhatIf) -> Replay:
    rescorer = Rescorer(connection, what_if.tolerance, what_if.given_readings())
    period = InspectionFilter(
        master_version=what_if.master_version, since=what_if.since, until=what_if.until
    ).conditions()
    statement = rescorer.selection().where(scope, NOT_VOIDED, *period).order_by(*LATEST_FIRST)
    moves = np.zeros((len(VERDICTS), len(VERDICTS)), np.int64)
    marginal_before = marginal_after = 0
    listed: dict[int, dict[str, Any]] = {}
    with connection.execute(statement.execution_options(yield_per=_CHUNK)) as rows:
        while chunk := _next_chunk(rescorer, rows):
            np.add.at(moves, (chunk.before.codes, chunk.after.codes), 1)
            marginal_before += int(chunk.before.marginal.sum())
            marginal_after += int(chunk.after.marginal.sum())
            listed |= _changes_in(chunk, what_if.limit - len(listed))
    return Replay(
        inspections=int(moves.sum()),
        before=_counts(moves.sum(axis=1), marginal_before),
        after=_counts(moves.sum(axis=0), marginal_after),
        changed=int(moves.sum() - moves.trace()),
        transitions=[
            Transition(before=VERDICTS[before], after=VERDICTS[after], count=int(count))
            for (before, after), count in np.ndenumerate(moves)
            if count and before != after
        ],
        changes=_described(connection, listed),
    )


@giving_way()
def _next_chunk(rescorer: Rescorer, rows: Result[Any]) -> Rescored | None:
    stored = rows.fetchmany(_CHUNK)
    return rescorer.rescore(stored) if stored else None


def _counts(by_verdict: NDArray[np.int64], marginal: int) -> VerdictCounts:
    passed, failed, invalid = by_verdict.tolist()
    return VerdictCounts(passed=passed, marginal=marginal, failed=failed, invalid=invalid)


def _changes_in(chunk: Rescored, most: int) -> dict[int, dict[str, Any]]:
    return {
        int(chunk.ids[place]): {
            "before": VERDICTS[chunk.before.codes[place]],
            "after": VERDICTS[chunk.after.codes[place]],
            "average": _figure(chunk.average[place]),
            "maximum": _figure(chunk.maximum[place]),
        }
        for place in np.flatnonzero(chunk.before.codes != chunk.after.codes)[:most]
    }


def _figure(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


def _described(connection: Connection, listed: dict[int, dict[str, Any]]) -> list[ChangedVerdict]:
    statement = select(*inspections.c[_LISTED_COLUMNS]).where(inspections.c.id.in_(listed))
    rows = {row["id"]: row for row in connection.execute(statement).mappings()}
    return [ChangedVerdict(**rows[key], **change) for key, change in listed.items()]
