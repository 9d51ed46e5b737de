"""What another reading of a master would have made of its history."""

from zoneinfo import ZoneInfo

from fastapi import Request, Response

from app.core.errors import BadInput
from app.core.schema import Code, Id, Model, Name, Version
from app.exchange.imports.masters import plan_masters
from app.files.isolation import isolated
from app.files.labelling import chosen, masters_among
from app.files.options import ReadOptions
from app.files.samples import read_bytes
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.database.database import Database
from app.records.inspections.store import get_inspection
from app.records.replay.saving import master_saving
from app.records.replay.schemas import WhatIf
from app.records.replay.what_if import replay_master
from app.scoring.reading import Reading
from app.standards.masters.store import get_master
from app.web.confirming import Tried
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.pages.upload import ChosenFile
from app.web.periods import CHANGES_LISTED, PERIODS, start_of_period
from app.web.rendering import render
from app.web.routing import page_router

router = page_router()


class _Source(Model):
    sample: Name | None = None
    inspection: Id | None = None
    version: Version | None = None


def _proposed(
    database: Database, code: str, form: Form, file: tuple[str, bytes] | None, zone: ZoneInfo
) -> list[Reading]:
    source = form.parse(_Source)
    if sum(map(bool, (file, source.inspection, source.version))) != 1:
        raise BadInput("Give one of the three: a file, an inspection or a version.")
    if file:
        name, data = file
        samples = isolated(name, read_bytes, data, name, form.parse(ReadOptions), zone).samples
        wanted = chosen(samples, source.sample) if source.sample else masters_among(samples)
        return plan_masters(wanted, code)[0].readings
    with database.read() as connection:
        if source.inspection:
            return [get_inspection(connection, source.inspection).reading]
        return get_master(connection, code, source.version).readings


def _show(request: Request, database: Database, code: str, form: Form, tried: Tried) -> Response:
    with database.read() as connection:
        master = get_master(connection, code)
    return render(
        request, "master_trial.html", master=master, form=form, periods=PERIODS, **vars(tried)
    )


@router.get("/masters/{code}/what-if")
def trial_page(
    request: Request, code: Code, _caller: Supervisor, database: TheDatabase
) -> Response:
    return _show(request, database, code, Form({"days": 30}), Tried())


@router.post("/masters/{code}/what-if")
def try_reading(
    request: Request,
    code: Code,
    _caller: Supervisor,
    file: ChosenFile,
    form: Posted,
    database: TheDatabase,
    settings: TheSettings,
) -> Response:
    tried = Tried()
    with form.catching():
        readings = _proposed(database, code, form, file, settings.time_zone)
        proposal = WhatIf(readings=readings, since=start_of_period(form), limit=CHANGES_LISTED)
        with database.read() as connection:
            tried.replay = replay_master(connection, code, proposal)
        tried.preview_saving(database, master_saving(code, proposal))
    return _show(request, database, code, form, tried)
