"""A master that a station has measured, for a supervisor to adopt or discard."""

from functools import partial

from fastapi import Request, Response

from app.core.errors import BadInput
from app.core.schema import Id
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.rules.schemas.proposals import ProposalDecision
from app.scoring.averaging import distances_from_mean
from app.scoring.score import score
from app.scoring.tolerance import Tolerance
from app.standards.masters.store import find_master
from app.standards.profiles.store import PROFILES
from app.standards.proposals.store import decide, get_proposal
from app.web import doubts
from app.web.colour_charts import spectra_chart
from app.web.confirming import ask_first
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()


@router.get("/master-proposals/{id}")
def proposal_page(request: Request, id: Id, database: TheDatabase) -> Response:
    return _page(request, database, id, Form())


@router.post("/master-proposals/{id}")
def decide_on_proposal(
    request: Request, id: Id, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        decision = form.parse(ProposalDecision, tolerance=_tolerance_in(form))
        save = partial(decide, id=id, decision=decision, actor=caller.name)
        if decision.decision == "adopt":
            with database.read() as connection:
                doubted = doubts.about_proposal(connection, get_proposal(connection, id))
                doubted += doubts.about_limits(connection, decision.tolerance)
            if question := ask_first(request, database, form, save, doubts=doubted):
                return question
        with database.write() as connection:
            proposal = save(connection)
        if proposal.state == "discarded":
            return redirect(request, "/masters", "The measured master is discarded.")
        done = f"Adopted as version {proposal.master_version}."
        return redirect(request, url("/masters", proposal.code), done)
    return _page(request, database, id, form)


def _tolerance_in(form: Form) -> Tolerance | None:
    if form.text("decision") != "adopt":
        return None
    limits = {name: form.number(name) for name in ("average", "maximum")}
    if all(limit is None for limit in limits.values()):
        return None
    if form.text("profile"):
        raise BadInput.at("profile", "choose a profile or give limits, not both")
    return Tolerance.model_validate(limits)


def _page(request: Request, database: Database, id: int, form: Form) -> Response:
    with database.read() as connection:
        proposal = get_proposal(connection, id)
        master = find_master(connection, proposal.code) if proposal.state == "waiting" else None
        profiles = PROFILES.names(connection)
        doubted = doubts.about_proposal(connection, proposal) if proposal.state == "waiting" else []
    mean = proposal.mean
    alike = (
        [r for r in master.readings if r.instrument_class == mean.instrument_class]
        if master
        else []
    )
    return render(
        request,
        "proposal.html",
        proposal=proposal,
        labs=mean.to_lab(mean.illuminant or "D65", mean.observer or 10).tolist(),
        distances=distances_from_mean(mean, proposal.readings),
        master=master,
        change=score(alike, mean, master.tolerance) if master and alike else None,
        spectra=spectra_chart({"Master": alike[0], "Batch": mean} if alike else {"Master": mean}),
        profiles=profiles,
        doubts=doubted,
        form=form,
    )
