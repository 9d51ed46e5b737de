from typing import Annotated

from fastapi import Path, Query

from app.core.paging import Page
from app.core.schema import Id
from app.foundation.access.guard import Reader, Recorder, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.rules.schemas.proposals import (
    NewProposal,
    Proposal,
    ProposalDecision,
    ProposalQuery,
    ProposalSummary,
)
from app.standards.proposals import store

router = api_router("Masters")

ProposalId = Annotated[Id, Path(examples=[1])]


@router.post("/master-proposals", status_code=201)
def propose_master(new: NewProposal, caller: Recorder, database: TheDatabase) -> Proposal:
    """Leave repeats of a master panel for a supervisor. Sending them again stores nothing."""
    with database.write() as connection:
        return store.propose(connection, new, caller)


@router.get("/master-proposals")
def list_proposed_masters(
    query: Annotated[ProposalQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[ProposalSummary]:
    """Proposed masters, newest first."""
    with database.read() as connection:
        return store.list_proposals(connection, query)


@router.get("/master-proposals/{id}")
def get_proposed_master(id: ProposalId, _caller: Reader, database: TheDatabase) -> Proposal:
    """A proposed master, with its repeats, their mean and their spread."""
    with database.read() as connection:
        return store.get_proposal(connection, id)


@router.post("/master-proposals/{id}/decision")
def decide_on_proposed_master(
    id: ProposalId, decision: ProposalDecision, caller: Supervisor, database: TheDatabase
) -> Proposal:
    """Adopt the mean, as a new master or as its instrument class's reading; or discard it."""
    with database.write() as connection:
        return store.decide(connection, id, decision, caller.name)
