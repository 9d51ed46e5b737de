"""One inspection, and what a supervisor decides about it."""

from typing import Any

import numpy as np
from fastapi import Request, Response

import formulas
from app.core.schema import Id
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.records.decisions.changes import decide_inspection, decisions_seen, void_inspection
from app.records.decisions.lapsed import lapsed_among
from app.records.decisions.relabelling import LABELS, Relabelling, relabel_inspection
from app.records.decisions.schemas import NewInspectionDecision, NewVoid
from app.records.fields.changes import correct_inspection
from app.records.inspections.effects import against_masters
from app.records.inspections.store import get_inspection
from app.rules.schemas.fields import Purpose
from app.rules.schemas.inspections import InspectionWithReading
from app.rules.schemas.masters import Master
from app.scoring.tolerance import Quantity, Tolerance
from app.scoring.vendor_status import disagrees
from app.standards.masters.store import get_master
from app.web import colour_charts, doubts
from app.web.confirming import ask_first
from app.web.contours import tolerance_contours
from app.web.decision_form import visual_judgement
from app.web.editing import unless_changed
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.lookup import master_codes
from app.web.plant_fields import correction_form, correction_in, offered_fields
from app.web.rendering import redirect, render
from app.web.routing import page_router
from formulas.flop import FLOP_ANGLES

router = page_router()


def _limit_at(tolerance: Tolerance, angle: int) -> float:
    further = [
        limit.upper
        for limit in tolerance.limits
        if limit.quantity is Quantity.DELTA_E
        and limit.upper
        and (limit.angles is None or angle in limit.angles)
    ]
    return min([tolerance.maximum, *further])


def _evidence(inspection: InspectionWithReading, master: Master) -> dict[str, Any]:
    alike = [r for r in master.readings if r.instrument_class == inspection.instrument_class]
    readings = ({"Master": alike[0]} if alike else {}) | {"Batch": inspection.reading}
    evidence: dict[str, Any] = {
        "vendor_disagrees": disagrees(inspection.reading.vendor_status, inspection.verdict),
        "spectra": colour_charts.spectra_chart(readings),
    }
    if not inspection.angles:
        return evidence
    angles = [angle.angle for angle in inspection.angles]
    labs = {
        "Master": np.array([angle.master_lab for angle in inspection.angles]),
        "Batch": np.array([angle.batch_lab for angle in inspection.angles]),
    }
    limits = [_limit_at(inspection.tolerance, angle) for angle in angles]
    contours = tolerance_contours(inspection, limits, readings["Master"])
    travels, has_flop_index = len(angles) > 1, set(FLOP_ANGLES) <= set(angles)
    return evidence | {
        "limits": limits,
        "differences": colour_charts.difference_chart(inspection, limits),
        "lightness": colour_charts.lightness_chart(inspection, contours),
        "ellipses": list(map(colour_charts.ellipse_chart, inspection.angles, contours.da_db)),
        "flops": [colour_charts.flop_chart(angles, labs, c) for c in (False, True) if travels],
        "flop_index": [
            float(formulas.flop_index(lab, angles)) for lab in labs.values() if has_flop_index
        ],
    }


def _show(
    request: Request, database: Database, inspection_id: int, form: Form, sent: str = "decision"
) -> Response:
    with database.read() as connection:
        inspection = get_inspection(connection, inspection_id)
        master = get_master(connection, inspection.master, inspection.master_version)
        masters, seen = master_codes(connection), decisions_seen(connection, inspection)
        lapsed = lapsed_among(connection, inspection.decisions)
        fields = offered_fields(connection)
        effects = against_masters(connection, [inspection_id]).get(inspection_id)
    values = {name: [value] for name, value in inspection.fields.items()}
    labels = Form({name: getattr(inspection, name) for name in LABELS})
    forms = {
        "decision": Form(),
        "void": Form(),
        "labels": labels,
        "fields": correction_form(values),
        sent: form,
    }
    return render(
        request,
        "inspection.html",
        inspection=inspection,
        lapsed=lapsed,
        master=master,
        form=form,
        forms=forms,
        masters=masters,
        fields=fields,
        effects=effects,
        field_values=values,
        decisions_seen=len(seen),
        **_evidence(inspection, master),
    )


@router.get("/inspections/{id}")
def inspection_page(request: Request, id: Id, database: TheDatabase) -> Response:
    return _show(request, database, id, Form())


@router.post("/inspections/{id}/decisions")
def decide(
    request: Request, id: Id, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        new = form.parse(NewInspectionDecision, visual=visual_judgement(form))
        with database.write() as connection:
            decide_inspection(connection, id, new, caller.name)
        return redirect(request, url("/inspections", id), "Your decision is recorded.")
    return _show(request, database, id, form)


@router.post("/inspections/{id}/void")
def void(
    request: Request, id: Id, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        new = form.parse(NewVoid)
        with unless_changed(request, str(id), "decision.made"), database.write() as connection:
            void_inspection(connection, id, new, caller.name)
        return redirect(request, url("/inspections", id), "The inspection is voided.")
    return _show(request, database, id, form, "void")


@router.post("/inspections/{id}/fields")
def correct_fields(
    request: Request, id: Id, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        correction = correction_in(form)
        with (
            unless_changed(request, str(id), "inspection.fields-changed"),
            database.write() as connection,
        ):
            correct_inspection(connection, id, correction, caller.name)
        return redirect(request, url("/inspections", id), "The fields are saved.")
    return _show(request, database, id, form, "fields")


@router.post("/inspections/{id}/relabel")
def relabel(
    request: Request, id: Id, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        change = form.parse(
            Relabelling, part=form.text("part") or None, zone=form.text("zone") or None
        )
        with database.read() as connection:
            body = change.part if change.purpose in (None, Purpose.PRODUCTION) else None
            doubted = doubts.about_body(connection, body) if body else []
        if question := ask_first(request, database, form, doubts=doubted):
            return question
        with unless_changed(request, str(id), "decision.made"), database.write() as connection:
            stored = relabel_inspection(connection, id, change, caller)
        notice = f"Inspection {id} is voided, and this one has its reading."
        return redirect(request, url("/inspections", stored.id), notice)
    return _show(request, database, id, form, "labels")
