"""A tolerance proposed from people's verdicts, and its adoption."""

from fastapi import Request, Response
from sqlalchemy import Connection

from app.analysis.learning.schemas import FALSE_ACCEPT_COST, LearningRequest
from app.analysis.studies.schemas import MAX_UPLOAD_BYTES, StudyFile
from app.analysis.studies.turns import turn_to_compute
from app.core.errors import BadInput
from app.core.strict_json import parse_json
from app.foundation.access.roles import Caller
from app.foundation.api.dependencies import TheDatabase
from app.rules.schemas.masters import MasterChange
from app.rules.schemas.profiles import ProfileChange
from app.standards.catalogue.profile_changes import change_profile
from app.standards.masters.changes import change_master
from app.web.confirming import ask_first
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import SUPERVISING, Supervisor, Viewer
from app.web.pages.studies import Uploaded, naming_fields, stated_in
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()
BODY_LIMITS = {"/studies/learn": MAX_UPLOAD_BYTES}


@router.get("/studies/learn")
def learn_from_judgements(request: Request, caller: Viewer, database: TheDatabase) -> Response:
    form = Form(request.query_params)
    if not any(_subject(form).values()):
        return redirect(request, "/studies")
    return _page(request, caller, database, form)


@router.post("/studies/learn")
def learn_again(
    request: Request, form: Posted, files: Uploaded, caller: Supervisor, database: TheDatabase
) -> Response:
    return _page(request, caller, database, form, files[0] if files else None)


@router.post("/studies/learn/adopt")
def adopt(request: Request, form: Posted, caller: Supervisor, database: TheDatabase) -> Response:
    with form.catching():
        subject = form.parse(LearningRequest, tolerance=None)
        tolerance = parse_json(form.text("tolerance"))
        if not tolerance:
            raise BadInput("There is no proposal to adopt.")
        address = url("/studies/learn", **_subject(form))

        def save(connection: Connection) -> int:
            if subject.master:
                change = form.parse(MasterChange, tolerance=tolerance)
                return change_master(connection, subject.master, change, caller.name).version
            shared = form.parse(ProfileChange, tolerance=tolerance)
            return change_profile(connection, subject.profile or "", shared, caller.name).version

        if question := ask_first(request, database, form, save, cancel=address):
            return question
        with database.write() as connection:
            version = save(connection)
        notice = f"The proposal is adopted as version {version}."
        return redirect(request, address, notice)
    return render(request, "studies_learn.html", form=form, subject=_subject(form), learned=None)


def _subject(form: Form) -> dict[str, str]:
    return {kind: form.text(kind) for kind in ("master", "profile")}


def _page(
    request: Request,
    caller: Caller,
    database: TheDatabase,
    form: Form,
    panel: StudyFile | None = None,
) -> Response:
    from app.analysis.learning.learning import learn
    from app.web.pages.study_charts import learning_charts

    form = form.changed({"false_accept_cost": form.text("false_accept_cost") or FALSE_ACCEPT_COST})
    values: dict[str, object] = {"form": form, "subject": _subject(form), "learned": None}
    with form.catching(), turn_to_compute(), naming_fields():
        panel = panel and stated_in(form, panel)
        asked = form.parse(
            LearningRequest, panel=panel, false_accept_cost=form.number("false_accept_cost")
        )
        learning = learn(database, asked, with_replay=caller.role in SUPERVISING)
        values |= {"asked": asked, "learned": learning.learned, "charts": learning_charts(learning)}
    return render(request, "studies_learn.html", None, **values)
