"""The release rules: which cautions hold a body, and what a change would do."""

from functools import partial

from fastapi import Request, Response

from app.core.paging import VersionPaging
from app.core.schema import Version
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.records.bodies.preview import RulesPreview, preview_change
from app.rules.cautions.meanings import MEANINGS
from app.rules.schemas.gate import CautionKind, NewReleaseRules, ReleaseRules
from app.standards.release_rules.store import find_rules, list_rules, set_rules
from app.web.confirming import ask_first
from app.web.editing import going_back_to, rebased
from app.web.formats import url
from app.web.forms import Form, Posted, number_text
from app.web.guard import Supervisor
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()

_NUMBERS = ("max_retests", "min_rework_minutes", "max_age_days")
_VERSIONS_SHOWN = 10


def _form_of(rules: ReleaseRules) -> Form:
    """A kind that the plant has never chosen about is offered ticked."""
    offered = rules.unreviewed if rules.version else list(CautionKind)
    kinds = {kind.value: "true" for kind in CautionKind if rules.holds_on(kind) or kind in offered}
    numbers = {name: number_text(getattr(rules, name)) for name in _NUMBERS}
    return Form({**kinds, **numbers, "based_on": rules.version})


def _proposed(form: Form) -> NewReleaseRules:
    """As "all except", so that a kind which a later release adds holds from its first day."""
    unticked = [kind for kind in CautionKind if not form.text(kind)]
    numbers = {name: form.number(name) for name in _NUMBERS}
    if (retests := numbers["max_retests"]) is not None and retests.is_integer():
        numbers["max_retests"] = int(retests)
    return form.parse(NewReleaseRules, hold_on="all", excepted=unticked, **numbers)


def _show(
    request: Request, database: Database, form: Form | None, preview: RulesPreview | None = None
) -> Response:
    with database.read() as connection:
        rules = find_rules(connection)
        versions = list_rules(connection, VersionPaging(limit=_VERSIONS_SHOWN)).items
    return render(
        request,
        "release_rules.html",
        form=rebased(form, rules.version) if form else _form_of(rules),
        rules=rules,
        versions=versions,
        meanings=MEANINGS,
        preview=preview,
    )


@router.get("/release-rules")
def rules_page(request: Request, database: TheDatabase, version: Version | None = None) -> Response:
    if version is None:
        return _show(request, database, None)
    with database.read() as connection:
        latest = find_rules(connection)
        shown = list_rules(
            connection, VersionPaging(limit=1, after=min(version, latest.version) + 1)
        ).items
    form = (
        _form_of(shown[0]).changed(going_back_to(shown[0].version, latest.version))
        if shown
        else None
    )
    return _show(request, database, form)


@router.post("/release-rules")
def change_rules(
    request: Request, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        save = partial(set_rules, new=_proposed(form), actor=caller.name)
        if form.text("step") != "save":
            return _show(request, database, form, preview_change(database, save))
        if question := ask_first(request, database, form, save):
            return question
        with database.write() as connection:
            rules = save(connection)
        undo = url("/release-rules", version=rules.version - 1) if rules.version > 1 else ""
        return redirect(request, "/release-rules", f"Version {rules.version} is in force.", undo)
    return _show(request, database, form)
