"""Tolerance profiles and masters' tolerances, with a replay of history before saving."""

from functools import partial
from typing import Annotated, Any, get_args

from fastapi import Query, Request, Response

import formulas
from app.core.paging import NamePaging, VersionPaging
from app.core.schema import Code, Version
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.records.replay.schemas import WhatIf
from app.records.replay.what_if import replay_master, replay_profile
from app.rules.schemas.masters import MasterChange
from app.rules.schemas.profiles import NewProfile, ProfileChange
from app.scoring.reading import Illuminant
from app.scoring.tolerance import Quantity, Tolerance
from app.standards.catalogue.profile_changes import change_profile
from app.standards.masters.changes import change_master
from app.standards.masters.store import MASTERS, get_master, list_masters
from app.standards.plans.store import PLANS
from app.standards.profiles.store import PROFILES, create_profile, get_profile, named_profile
from app.web import doubts, formats
from app.web.confirming import Tried, ask_first
from app.web.editing import going_back_to, rebased
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.periods import CHANGES_LISTED, PERIODS, start_of_period
from app.web.rendering import redirect, render
from app.web.routing import page_router
from app.web.tolerance_form import LIMIT_COLUMNS, tolerance_form, tolerance_in

router = page_router()


def _what_if(form: Form, tolerance: Tolerance) -> WhatIf:
    return WhatIf(tolerance=tolerance, since=start_of_period(form), limit=CHANGES_LISTED)


def _editor(request: Request, template: str, form: Form, tried: Tried, **values: Any) -> Response:
    return render(
        request,
        template,
        form=form,
        **vars(tried),
        limits=form.rows("limit", *LIMIT_COLUMNS),
        quantities=[(str(name), formats.quantity(name)) for name in Quantity],
        formulas=[(name, formula.title) for name, formula in formulas.FORMULAS.items()],
        illuminants=get_args(Illuminant),
        periods=PERIODS.items(),
        **values,
    )


@router.get("/tolerances")
def tolerances_page(
    request: Request, paging: Annotated[NamePaging, Query()], database: TheDatabase
) -> Response:
    with database.read() as connection:
        profiles, masters = PROFILES.all(connection), list_masters(connection, paging)
        retired = PROFILES.names(connection, retired=True)
    return render(
        request, "tolerances.html", profiles=profiles.values(), masters=masters, retired=retired
    )


@router.get("/tolerances/new")
def new_profile_page(request: Request, _caller: Supervisor) -> Response:
    # No limits are suggested: they are the plant's to choose.
    method = {"formula": "audi2000", "illuminant": "D65", "observer": 10}
    factors = {f"k.{name}": 1 for name in "lch"}
    return _editor(request, "profile_new.html", Form(method | factors), Tried(), current=None)


@router.post("/tolerances/new")
def add_profile(
    request: Request, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        new = form.parse(NewProfile, tolerance=tolerance_in(form))
        with database.read() as connection:
            doubted = doubts.about_name("profile", new.name, PROFILES.names(connection))
            doubted += doubts.about_limits(connection, new.tolerance)
        if question := ask_first(request, database, form, doubts=doubted):
            return question
        with database.write() as connection:
            create_profile(connection, new, caller.name)
        return redirect(request, url("/tolerances/profiles", new.name), "The profile is saved.")
    return _editor(request, "profile_new.html", form, Tried(), current=None)


def _users_of(database: Database, name: str) -> dict[str, list[str]]:
    with database.read() as connection:
        masters, plans = MASTERS.all(connection), PLANS.all(connection)
    return {
        "masters": [code for code, master in masters.items() if master.profile == name],
        "plans": [model for model, plan in plans.items() if name in plan.profiles()],
    }


@router.get("/tolerances/profiles/{name}")
def profile_page(
    request: Request,
    name: Code,
    database: TheDatabase,
    version: Version | None = None,
    after: Version | None = None,
) -> Response:
    with database.read() as connection:
        latest, profile = get_profile(connection, name), get_profile(connection, name, version)
        versions = PROFILES.history(connection, name, VersionPaging(limit=10, after=after))
    users = _users_of(database, name)
    return render(
        request, "profile.html", profile=profile, latest=latest, versions=versions, users=users
    )


def _profile_editor(
    request: Request, database: Database, name: str, form: Form, tried: Tried
) -> Response:
    with database.read() as connection:
        profile = get_profile(connection, name)
    form, users = rebased(form, profile.version), _users_of(database, name)
    return _editor(request, "profile_edit.html", form, tried, current=profile, users=users)


@router.get("/tolerances/profiles/{name}/edit")
def edit_profile_page(
    request: Request,
    name: Code,
    _caller: Supervisor,
    database: TheDatabase,
    version: Version | None = None,
) -> Response:
    with database.read() as connection:
        latest, shown = get_profile(connection, name), get_profile(connection, name, version)
    start = going_back_to(shown.version, latest.version) | {"days": 30}
    return _profile_editor(request, database, name, tolerance_form(shown.tolerance, start), Tried())


@router.post("/tolerances/profiles/{name}/edit")
def edit_profile(
    request: Request, name: Code, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    tried = Tried()
    with form.catching():
        change = form.parse(ProfileChange, tolerance=tolerance_in(form))
        save = partial(change_profile, name=name, change=change, actor=caller.name)
        if form.text("step") == "save":
            with database.read() as connection:
                before = get_profile(connection, name).tolerance
                doubted = doubts.about_limits(connection, change.tolerance, before)
            if question := ask_first(request, database, form, save, doubts=doubted):
                return question
            with database.write() as connection:
                version = save(connection).version
            address = url("/tolerances/profiles", name)
            undo = url("/tolerances/profiles", name, "edit", version=version - 1)
            return redirect(request, address, f"Saved as version {version}.", undo)
        with database.read() as connection:
            tried.replay = replay_profile(connection, name, _what_if(form, change.tolerance))
        tried.preview_saving(database, save)
    return _profile_editor(request, database, name, form, tried)


def _master_editor(
    request: Request, database: Database, code: str, form: Form, tried: Tried
) -> Response:
    with database.read() as connection:
        master, profiles = get_master(connection, code), PROFILES.all(connection).values()
    form = rebased(form, master.version)
    return _editor(request, "master_tolerance.html", form, tried, current=master, profiles=profiles)


@router.get("/tolerances/masters/{code}")
def edit_master_tolerance_page(
    request: Request,
    code: Code,
    _caller: Supervisor,
    database: TheDatabase,
    version: Version | None = None,
) -> Response:
    with database.read() as connection:
        latest, shown = get_master(connection, code), get_master(connection, code, version)
    start = going_back_to(shown.version, latest.version) | {"profile": shown.profile, "days": 30}
    return _master_editor(request, database, code, tolerance_form(shown.tolerance, start), Tried())


@router.post("/tolerances/masters/{code}")
def edit_master_tolerance(
    request: Request, code: Code, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    tried = Tried()
    with form.catching():
        own = None if form.text("profile") else tolerance_in(form)
        change = form.parse(MasterChange, tolerance=own)
        save = partial(change_master, code=code, change=change, actor=caller.name)
        if form.text("step") == "save":
            with database.read() as connection:
                doubted = doubts.about_limits(
                    connection, own, get_master(connection, code).tolerance
                )
            if question := ask_first(request, database, form, save, doubts=doubted):
                return question
            with database.write() as connection:
                version = save(connection).version
            undo = url("/tolerances/masters", code, version=version - 1)
            return redirect(request, url("/masters", code), f"Saved as version {version}.", undo)
        with database.read() as connection:
            proposed = own or named_profile(connection, change.profile or "", "profile").tolerance
            tried.replay = replay_master(connection, code, _what_if(form, proposed))
        tried.preview_saving(database, save)
    return _master_editor(request, database, code, form, tried)
