"""One body, with its drawing."""

from fastapi import Request, Response

from app.core.schema import Name
from app.exchange.certificates.reservations import body_reservations
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.records.bodies.store import current_body
from app.records.decisions.changes import decide_body
from app.records.decisions.schemas import NewBodyDecision
from app.standards.masters.store import find_master
from app.web.car_layout import place_zones
from app.web.decision_form import visual_judgement
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.pages.body_list import bodies_page as bodies_page
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()


def _show(request: Request, database: Database, part: str, form: Form) -> Response:
    body = current_body(database, part)
    with database.read() as connection:
        master = find_master(connection, body.master) if body.master else None
        reservations = body_reservations(connection, body)
    spots = place_zones([(zone.name, zone.position) for zone in body.zones])
    attempts = [attempt for zone in body.zones for attempt in zone.attempts]
    return render(
        request,
        "body.html",
        form=form,
        body=body,
        master=master,
        reservations=reservations,
        spots={zone.name: spot for zone, spot in zip(body.zones, spots, strict=True)},
        history=sorted(attempts, key=lambda a: (a.measured_at, a.id), reverse=True),
    )


@router.get("/bodies/{part:path}")
def body_page(request: Request, part: Name, database: TheDatabase) -> Response:
    return _show(request, database, part, Form())


@router.post("/bodies/{part:path}")
def decide(
    request: Request, part: Name, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    # The form hides these under another decision, but still sends them.
    decision = form.text("decision")
    with form.catching():
        new = form.parse(
            NewBodyDecision,
            visual=visual_judgement(form),
            zones=form.texts("zones") if decision == "rework" else [],
            accept_incomplete=decision == "accept" and bool(form.text("accept_incomplete")),
        )
        with database.write() as connection:
            decide_body(connection, part, new, caller.name)
        return redirect(request, url("/bodies", part), "Your decision is recorded.")
    return _show(request, database, part, form)
