"""Check plans, and their editor."""

from functools import partial
from typing import Annotated, Any

from fastapi import Query, Request, Response

from app.core.errors import BadInput
from app.core.paging import VersionPaging
from app.core.schema import Code, Version
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.rules.schemas.plans import MAX_ZONES, NewPlan, Plan, PlanChange, Position
from app.rules.schemas.retiring import StandardQuery
from app.standards.masters.store import MASTERS
from app.standards.plans.changes import change_plan, create_plan
from app.standards.plans.store import PLANS, get_plan, list_plans
from app.standards.profiles.store import PROFILES
from app.web import doubts
from app.web.car_layout import place_zones
from app.web.confirming import ask_first
from app.web.editing import rebased
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.plan_form import (
    PAIR_COLUMNS,
    ZONE_COLUMNS,
    mixed_up_zones,
    plan_content,
    plan_form,
    position_in,
    without_renaming,
)
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()

_KEEP_NAMES = "keep_names"


def _position_so_far(row: dict[str, str]) -> Position | None:
    try:
        position = position_in(row, "")
    except BadInput:
        return None
    return Position.model_validate(position) if position else None


def _sketch(form: Form) -> dict[str, Any]:
    """What the drawing needs, from fields that may be half filled in."""
    zones = form.rows("zone", *ZONE_COLUMNS)
    drawn = zones[:MAX_ZONES]
    spots = place_zones([(row["name"], _position_so_far(row)) for row in drawn])
    return {
        "zones": zones,
        "pairs": form.rows("pair", *PAIR_COLUMNS),
        "spots": {row["key"]: spot for row, spot in zip(drawn, spots, strict=True)},
    }


def _editor(request: Request, database: Database, plan: Plan | None, form: Form) -> Response:
    with database.read() as connection:
        profiles, masters = list(PROFILES.all(connection)), MASTERS.names(connection)
    return render(
        request,
        "plan_edit.html",
        section="/plans",
        plan=plan,
        form=form,
        profiles=profiles,
        masters=masters,
        **_sketch(form),
    )


@router.get("/plans")
def plans_page(
    request: Request, paging: Annotated[StandardQuery, Query()], database: TheDatabase
) -> Response:
    with database.read() as connection:
        page = list_plans(connection, paging)
    return render(request, "plans.html", page=page, retired=paging.retired)


# Not /plans/new, which is the plan of a model called "new".
@router.get("/new-plan")
def new_plan_page(
    request: Request, _caller: Supervisor, database: TheDatabase, like: Code | None = None
) -> Response:
    form = Form.with_rows({}, zone=[{"key": "0"}])
    if like:
        with database.read() as connection:
            form = plan_form(get_plan(connection, like))
    return _editor(request, database, None, form)


@router.post("/new-plan")
def add_plan(request: Request, form: Posted, caller: Supervisor, database: TheDatabase) -> Response:
    with form.catching():
        with database.read() as connection:
            new = form.parse(NewPlan, **plan_content(form, MASTERS.all(connection)))
            doubted = doubts.about_name("plan", new.model, PLANS.names(connection))
            doubted += doubts.about_plan(connection, new, None)
        save = partial(create_plan, new=new, actor=caller.name)
        if question := ask_first(request, database, form, save, doubts=doubted):
            return question
        with database.write() as connection:
            save(connection)
        return redirect(request, url("/plans", new.model), "The plan is saved.")
    return _editor(request, database, None, form)


@router.post("/plan-sketch")
def sketch(request: Request, form: Posted, _caller: Supervisor) -> Response:
    return render(request, "plan_sketch.html", **_sketch(form))


@router.get("/plans/{model}")
def plan_page(
    request: Request,
    model: Code,
    database: TheDatabase,
    version: Version | None = None,
    after: Version | None = None,
) -> Response:
    with database.read() as connection:
        latest, plan = get_plan(connection, model), get_plan(connection, model, version)
        versions = PLANS.history(connection, model, VersionPaging(limit=10, after=after))
    sketch = _sketch(plan_form(plan))
    return render(request, "plan.html", plan=plan, latest=latest, versions=versions, **sketch)


@router.get("/plans/{model}/edit")
def edit_page(
    request: Request,
    model: Code,
    _caller: Supervisor,
    database: TheDatabase,
    version: Version | None = None,
) -> Response:
    with database.read() as connection:
        latest, shown = get_plan(connection, model), get_plan(connection, model, version)
    return _editor(request, database, latest, plan_form(shown, latest))


@router.post("/plans/{model}/edit")
def edit(
    request: Request, model: Code, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        with database.read() as connection:
            content = plan_content(form, MASTERS.all(connection), with_former_names=True)
            change = form.parse(PlanChange, **content)
            before = get_plan(connection, model)
            moved = mixed_up_zones(change, before)
            if form.text(_KEEP_NAMES):
                change, moved = without_renaming(change, moved), []
            doubted = doubts.about_moved_readings(moved)
            doubted += doubts.about_plan(connection, change, before)
        save = partial(change_plan, model=model, change=change, actor=caller.name)
        act = "Move the readings" if moved else ""
        instead = (_KEEP_NAMES, "Keep readings with their names") if moved else None
        if question := ask_first(
            request, database, form, save, doubts=doubted, act=act, instead=instead
        ):
            return question
        with database.write() as connection:
            plan = save(connection)
        undo = url("/plans", model, "edit", version=plan.version - 1)
        return redirect(request, url("/plans", model), f"Saved as version {plan.version}.", undo)
    with database.read() as connection:
        plan = get_plan(connection, model)
    return _editor(request, database, plan, rebased(form, plan.version))
