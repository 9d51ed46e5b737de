"""Learning for a stored master or profile. It only reads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection

from app.analysis.learning.judgements import MOST_READINGS, from_panel, recorded
from app.analysis.learning.proposing import Learning, propose
from app.analysis.learning.schemas import LearningRequest
from app.core.schema import utc_now
from app.foundation.database.database import Database
from app.records.decisions.store import judged_inspections
from app.records.replay.schemas import Replay, WhatIf
from app.records.replay.what_if import replay_master, replay_profile
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance
from app.standards.masters.store import get_master
from app.standards.profiles.store import get_profile

_CHANGES_LISTED = 20


@dataclass(frozen=True)
class _Subject:
    name: str
    version: int
    tolerance: Tolerance
    replay: Callable[[Connection, str, WhatIf], Replay]
    warnings: list[str]
    readings: Sequence[Reading] = ()


def learn_from_panel(request: LearningRequest) -> Learning:
    """For a request with a `tolerance`, which needs no database."""
    assert request.tolerance is not None
    assert request.panel is not None
    judgements = from_panel(request.panel, request.tolerance)
    return propose(judgements, request.tolerance, request.false_accept_cost)


def learn(database: Database, request: LearningRequest, with_replay: bool = True) -> Learning:
    if request.tolerance:
        return learn_from_panel(request)
    found = []
    with database.read() as connection:
        subject = _subject(connection, request)
        if not request.panel:
            found = judged_inspections(
                connection, master=request.master, profile=request.profile, limit=MOST_READINGS
            )
    if request.panel:
        judgements = from_panel(request.panel, subject.tolerance, subject.readings)
    else:
        judgements = recorded(found, subject.tolerance, of_master=bool(request.master))
    learning = propose(judgements, subject.tolerance, request.false_accept_cost)

    learned = learning.learned
    additions: dict[str, Any] = request.model_dump(include={"master", "profile"})
    additions["based_on"] = subject.version
    if learned.proposal:
        additions["warnings"] = learned.warnings + subject.warnings
    if learned.proposal and with_replay:
        since = utc_now() - timedelta(days=request.replay_days)
        what_if = WhatIf(tolerance=learned.proposal.tolerance, since=since, limit=_CHANGES_LISTED)
        with database.read() as connection:
            additions["replay"] = subject.replay(connection, subject.name, what_if)
    return replace(learning, learned=learned.model_copy(update=additions))


def _subject(connection: Connection, request: LearningRequest) -> _Subject:
    if request.master is None:
        profile = get_profile(connection, request.profile or "")
        return _Subject(profile.name, profile.version, profile.tolerance, replay_profile, [])
    master = get_master(connection, request.master)
    warnings = []
    if master.profile:
        warnings.append(
            f"This master follows the profile '{master.profile}'. Adopting gives it a tolerance "
            "of its own; learn for the profile to change all of its masters."
        )
    return _Subject(
        master.code, master.version, master.tolerance, replay_master, warnings, master.readings
    )
