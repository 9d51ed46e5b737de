"""One body: its drawing, its holds and their history, and what a supervisor does about it."""

from fastapi import Request, Response

from app.core.errors import BadInput
from app.core.schema import Name
from app.exchange.certificates.reservations import body_reservations
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.records.bodies.cycles import CycleUndoing, undo_cycle
from app.records.bodies.dispatch import dispatch_body
from app.records.bodies.search import empty_among
from app.records.bodies.store import current_body
from app.records.decisions.changes import decide_body
from app.records.decisions.lapsed import lapsed_on
from app.records.decisions.schemas import NewBodyDecision
from app.records.fields.changes import correct_body
from app.records.inspections.effects import body_effects
from app.rules.cautions.meanings import worth_showing
from app.standards.masters.store import find_master
from app.web.body_history import history_of
from app.web.car_layout import place_zones
from app.web.decision_form import visual_judgement
from app.web.editing import unless_changed
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.hold_groups import by_kind, by_reason
from app.web.pages.body_list import bodies_page as bodies_page
from app.web.plant_fields import correction_form, correction_in, offered_fields
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()


def _show(
    request: Request, database: Database, part: str, form: Form, sent: str = "decision"
) -> Response:
    body = current_body(database, part)
    with database.read() as connection:
        master = find_master(connection, body.master) if body.master else None
        reservations = body_reservations(connection, body)
        happenings = history_of(connection, body)
        is_empty = bool(empty_among(connection, [body.part]))
        fields, effects = offered_fields(connection), body_effects(connection, body)
    spots = place_zones([(zone.name, zone.position) for zone in body.zones])
    told_as_holds = {hold.kind for hold in body.holds}
    attempts = [attempt for zone in body.zones for attempt in zone.attempts]
    return render(
        request,
        "body.html",
        form=form,
        forms={
            "decision": Form(),
            "dispatch": Form(),
            "undo": Form(),
            "fields": correction_form(body.fields),
            sent: form,
        },
        fields=fields,
        effects=effects,
        body=body,
        holds_by_kind=by_kind(body.holds),
        holds_by_reason=by_reason(body.holds),
        cautions=[
            each
            for each in worth_showing(body.cautions)
            if each.kind not in told_as_holds or not each.holds
        ],
        happenings=happenings,
        lapsed=lapsed_on(body),
        is_empty=is_empty and not body.dispatch,
        has_left=body.dispatch is not None and not (body.order and body.order.open),
        can_undo_cycle=body.cycle > 1 and not any(zone.inspection_id for zone in body.zones),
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
        waives = decision == "accept" and bool(form.text("accept_incomplete"))
        named = [id for ticked in form.texts("holds") for id in ticked.split(",")]
        if decision == "accept" and form.text("has_holds") and not (named or waives):
            raise BadInput("Tick what you accept. Nothing was ticked.")
        new = form.parse(
            NewBodyDecision,
            visual=visual_judgement(form),
            zones=form.texts("zones") if decision == "rework" else [],
            accept_incomplete=waives,
            holds=named if decision == "accept" else None,
        )
        with database.write() as connection:
            decide_body(connection, part, new, caller.name)
        return redirect(request, url("/bodies", part), "Your decision is recorded.")
    return _show(request, database, part, form)


# Not under /bodies/{part}, as a part's name may have a slash.
@router.post("/body-dispatch")
def dispatch(
    request: Request, part: Name, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        with database.write() as connection:
            dispatch_body(connection, part, caller.name)
        return redirect(request, url("/bodies", part), "Its dispatch is recorded.")
    return _show(request, database, part, form, "dispatch")


@router.post("/body-fields")
def correct_fields(
    request: Request, part: Name, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        correction = correction_in(form)
        with unless_changed(request, part, "order.fields-changed"), database.write() as connection:
            correct_body(connection, part, correction, caller.name)
        return redirect(request, url("/bodies", part), "The fields are saved.")
    return _show(request, database, part, form, "fields")


@router.post("/body-undo-cycle")
def undo_paint_cycle(
    request: Request, part: Name, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        reason = form.parse(CycleUndoing).reason
        with database.write() as connection:
            undo_cycle(connection, part, reason, caller.name)
        return redirect(request, url("/bodies", part), "The paint cycle is undone.")
    return _show(request, database, part, form, "undo")
