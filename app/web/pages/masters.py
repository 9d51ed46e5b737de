"""Masters: the colour standards."""

from functools import partial
from typing import Annotated, get_args

from fastapi import Query, Request, Response
from starlette.datastructures import ImmutableMultiDict

from app.core.errors import BadInput
from app.core.paging import VersionPaging
from app.core.schema import Code, Version
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.rules.schemas.masters import MasterChange, OtherPurpose
from app.rules.schemas.retiring import StandardQuery
from app.standards.masters.changes import change_master
from app.standards.masters.store import get_master, list_masters, list_versions
from app.standards.profiles.store import PROFILES
from app.standards.proposals.store import waiting_proposals
from app.web.colour_charts import flop_chart, spectra_chart
from app.web.confirming import ask_first
from app.web.editing import going_back_to, rebased
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()


@router.get("/masters")
def masters_page(
    request: Request, paging: Annotated[StandardQuery, Query()], database: TheDatabase
) -> Response:
    with database.read() as connection:
        page = list_masters(connection, paging)
        waiting = waiting_proposals(connection)
    return render(request, "masters.html", page=page, retired=paging.retired, waiting=waiting)


@router.get("/masters/{code}")
def master_page(
    request: Request,
    code: Code,
    database: TheDatabase,
    version: Version | None = None,
    after: Version | None = None,
) -> Response:
    with database.read() as connection:
        latest, master = get_master(connection, code), get_master(connection, code, version)
        versions = list_versions(connection, code, VersionPaging(limit=10, after=after))
    readings = []
    for reading in master.readings:
        lab = reading.to_lab(master.tolerance.illuminant, master.tolerance.observer)
        flop = flop_chart(reading.angles, {"Master": lab}) if len(lab) > 1 else None
        readings.append((reading, lab.tolist(), flop, spectra_chart({"Master": reading})))
    brightest = max((r.reflectance().max() for r in master.readings if r.spectra), default=0)
    return render(
        request,
        "master.html",
        master=master,
        latest=latest,
        versions=versions,
        readings=readings,
        brightest=float(brightest),
    )


@router.post("/masters/{code}/confirm")
def confirm_class(
    request: Request, code: Code, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        change = form.parse(MasterChange, confirmed_classes=form.texts("confirmed_classes"))
        save = partial(change_master, code=code, change=change, actor=caller.name)
        if question := ask_first(request, database, form, save, cancel=url("/masters", code)):
            return question
        with database.write() as connection:
            master = save(connection)
        return redirect(request, url("/masters", code), f"Confirmed in version {master.version}.")
    raise form.error or BadInput("Nothing was confirmed.")


def _editor(request: Request, database: Database, code: str, form: Form) -> Response:
    with database.read() as connection:
        master, profiles = get_master(connection, code), list(PROFILES.all(connection))
    form, allowed = rebased(form, master.version), form.texts("allowed_profiles")
    return render(
        request, "master_edit.html", master=master, form=form, profiles=profiles, allowed=allowed
    )


@router.get("/masters/{code}/edit")
def edit_page(
    request: Request,
    code: Code,
    _caller: Supervisor,
    database: TheDatabase,
    version: Version | None = None,
) -> Response:
    with database.read() as connection:
        latest, shown = get_master(connection, code), get_master(connection, code, version)
    start = going_back_to(shown.version, latest.version) | {"name": shown.name}
    start |= {f"purpose_profiles.{own}": name for own, name in shown.purpose_profiles.items()}
    allowed = [("allowed_profiles", name) for name in shown.allowed_profiles]
    return _editor(request, database, code, Form(ImmutableMultiDict([*start.items(), *allowed])))


@router.post("/masters/{code}/edit")
def edit(
    request: Request, code: Code, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        chosen = {each: form.text(f"purpose_profiles.{each}") for each in get_args(OtherPurpose)}
        change = form.parse(
            MasterChange,
            allowed_profiles=form.texts("allowed_profiles"),
            purpose_profiles={purpose: name for purpose, name in chosen.items() if name},
        )
        save = partial(change_master, code=code, change=change, actor=caller.name)
        if question := ask_first(request, database, form, save):
            return question
        with database.write() as connection:
            master = save(connection)
        undo = url("/masters", code, "edit", version=master.version - 1)
        return redirect(request, url("/masters", code), f"Saved as version {master.version}.", undo)
    return _editor(request, database, code, form)
