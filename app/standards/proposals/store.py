"""Proposing a master, finding proposals, and deciding on one."""

import hashlib

from sqlalchemy import Connection, select

from app.core.errors import BadInput, Conflict, NotFound
from app.core.paging import Page, page_of
from app.core.schema import utc_now
from app.foundation.access.audit import record_change
from app.foundation.access.roles import Caller, Role
from app.rules.schemas.masters import Master, MasterChange, NewMaster
from app.rules.schemas.proposals import (
    NewProposal,
    Proposal,
    ProposalDecision,
    ProposalQuery,
    ProposalSummary,
)
from app.scoring.averaging import average_readings
from app.scoring.reading import Reading
from app.standards.masters.changes import change_master, create_master
from app.standards.masters.store import find_master
from app.standards.proposals.tables import master_proposals as proposals

_SUMMARIES = select(*proposals.c[*ProposalSummary.model_fields])
_LONGEST_COMMENT = 2000


def propose(connection: Connection, new: NewProposal, caller: Caller) -> Proposal:
    """The same repeats are stored once, so a station that got no answer can send them again."""
    mean = average_readings(new.readings)
    if mean.faults:
        raise BadInput.at("readings", "; ".join(mean.faults))
    if any(reading.instrument != mean.instrument for reading in new.readings):
        raise BadInput.at("readings", "must all be by one instrument")
    request = caller.name + new.model_dump_json(exclude_defaults=True)
    fingerprint = hashlib.sha256(request.encode()).hexdigest()
    if earlier := connection.scalar(select(proposals.c.id).filter_by(fingerprint=fingerprint)):
        return get_proposal(connection, earlier)
    row = {
        "code": new.code,
        "readings": [each.model_dump(mode="json", exclude_defaults=True) for each in new.readings],
        "fingerprint": fingerprint,
        "simulated": mean.simulated,
        "station": caller.name if caller.role is Role.STATION else new.station,
        "proposed_at": utc_now(),
        "proposed_by": caller.name,
        "state": "waiting",
        "comment": "",
    }
    id = connection.execute(proposals.insert().returning(proposals.c.id), row).scalar_one()
    record_change(connection, caller.name, "master.proposed", new.code, {"proposal": id})
    return get_proposal(connection, id)


def get_proposal(connection: Connection, id: int) -> Proposal:
    statement = _SUMMARIES.add_columns(proposals.c.readings).where(proposals.c.id == id)
    if (row := connection.execute(statement).mappings().first()) is None:
        raise NotFound(f"There is no proposed master {id}.")
    readings = [Reading.model_validate(each) for each in row["readings"]]
    return Proposal(**{**row, "readings": readings, "mean": average_readings(readings)})


def list_proposals(connection: Connection, query: ProposalQuery) -> Page[ProposalSummary]:
    statement = _SUMMARIES.order_by(proposals.c.id.desc()).limit(query.limit + 1)
    if query.state:
        statement = statement.where(proposals.c.state == query.state)
    if query.after:
        statement = statement.where(proposals.c.id < query.after)
    found = [ProposalSummary(**row) for row in connection.execute(statement).mappings()]
    return page_of(found, query.limit, lambda proposal: proposal.id)


def waiting_proposals(connection: Connection) -> list[ProposalSummary]:
    return list_proposals(connection, ProposalQuery(state="waiting")).items


def decide(connection: Connection, id: int, decision: ProposalDecision, actor: str) -> Proposal:
    proposal = get_proposal(connection, id)
    if proposal.state != "waiting":
        raise Conflict(f"This proposed master has been {proposal.state} already.")
    master = _adopt(connection, proposal, decision, actor) if decision.decision == "adopt" else None
    outcome = {
        "state": "adopted" if master else "discarded",
        "master_version": master.version if master else None,
        "comment": decision.comment,
    }
    change = proposals.update().where(proposals.c.id == id)
    connection.execute(change.values(**outcome, decided_at=utc_now(), decided_by=actor))
    record_change(
        connection, actor, "master.proposal-decided", proposal.code, {"proposal": id, **outcome}
    )
    return get_proposal(connection, id)


def _adopt(
    connection: Connection, proposal: Proposal, decision: ProposalDecision, actor: str
) -> Master:
    origin = f"Proposal {proposal.id}, measured at {proposal.station or proposal.proposed_by}."
    given = {
        "readings": proposal.readings,
        "tolerance": decision.tolerance,
        "profile": decision.profile,
        "comment": f"{origin} {decision.comment}"[:_LONGEST_COMMENT],
    }
    if decision.based_on is not None:
        change = MasterChange(**given, based_on=decision.based_on, name=decision.name)
        return change_master(connection, proposal.code, change, actor)
    if find_master(connection, proposal.code):
        raise Conflict(f"A master '{proposal.code}' exists. Look at it, and name it in based_on.")
    if not (decision.tolerance or decision.profile):
        raise BadInput("A new master needs a tolerance or a profile; there are no built-in limits.")
    new = NewMaster(**given, code=proposal.code, name=decision.name or proposal.code)
    return create_master(connection, new, actor)
