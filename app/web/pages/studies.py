"""Ranking formulas against an uploaded panel, or against simulated observers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated, get_args

from fastapi import Depends, Request, Response
from starlette.datastructures import UploadFile

import formulas
from app.analysis.studies.schemas import (
    MAX_UPLOAD_BYTES,
    Coefficient,
    StudyFile,
    StudyOptions,
    listed_weights,
)
from app.analysis.studies.simulated_panel import PanelRecipe, simulated_table
from app.analysis.studies.turns import turn_to_compute
from app.core.errors import BadInput
from app.foundation.api.dependencies import TheDatabase
from app.standards.masters.store import MASTERS
from app.standards.profiles.store import PROFILES
from app.web.forms import Form, Posted
from app.web.rendering import render
from app.web.routing import page_router

if TYPE_CHECKING:
    from app.analysis.studies.dataset import Dataset

router = page_router()
BODY_LIMITS = {"/studies": MAX_UPLOAD_BYTES}

_FIELDS = {"--column THEIRS=OURS": "the field Columns", "--encoding": "the Encoding"}
_EXAMPLE = PanelRecipe(eyes="power=0.7,kl=1.3")


async def _uploaded(request: Request) -> list[StudyFile]:
    given = (await request.form()).getlist("files")
    files = [each for each in given if isinstance(each, UploadFile) and each.filename]
    return [StudyFile.of(file.filename or "", await file.read()) for file in files]


Uploaded = Annotated[list[StudyFile], Depends(_uploaded)]


@router.get("/studies")
def studies_page(request: Request, database: TheDatabase) -> Response:
    return _page(request, database, Form({"a4_floor": StudyOptions().a4_floor}))


@router.post("/studies")
def run_a_study(request: Request, form: Posted, files: Uploaded, database: TheDatabase) -> Response:
    from app.analysis.studies.study import run_study
    from app.web.pages.study_charts import study_charts

    with form.catching(), turn_to_compute():
        options = _options(form)
        if form.text("simulate"):
            files = [StudyFile(name="simulated panel", content=simulated_table(_EXAMPLE))]
        elif not files:
            raise BadInput.at("files", "choose a file, or try the simulated observers")
        study = run_study(_loaded(files, options, form), options)
        found = {"report": study.report, "names": [file.name for file in files]}
        return _page(request, database, form, **found, charts=study_charts(study))
    return _page(request, database, form)


def _loaded(files: list[StudyFile], options: StudyOptions, form: Form) -> "Dataset":
    from app.analysis.studies.loading import load_study

    with naming_fields():
        return load_study([stated_in(form, file) for file in files], options)


def stated_in(form: Form, file: StudyFile) -> StudyFile:
    """The file, with what the form says about its columns and its encoding."""
    columns = filter(None, map(str.strip, form.text("columns").split(";")))
    return file.stating(columns, form.text("text_encoding"))


@contextmanager
def naming_fields() -> Iterator[None]:
    """A refusal names the form's fields in place of the command's flags."""
    try:
        yield
    except BadInput as error:
        words = str(error)
        for flag, field in _FIELDS.items():
            words = words.replace(flag, field)
        raise error if words == str(error) else BadInput(words) from None


def _options(form: Form) -> StudyOptions:
    fit, floor = form.text("fitting"), form.number("a4_floor")
    return form.parse(
        StudyOptions,
        weights=listed_weights(form.text("weights")),
        formulas=form.text("formulas").split(),
        fit=["power"] if fit == "power" else get_args(Coefficient) if fit else [],
        fit_singly=fit == "singly",
        a4_floor=StudyOptions().a4_floor if floor is None else floor,
        observer=form.number("observer") or 10,
    )


def _page(request: Request, database: TheDatabase, form: Form, **found: object) -> Response:
    with database.read() as connection:
        subjects = {
            "masters": list(MASTERS.all(connection)),
            "profiles": list(PROFILES.all(connection)),
        }
    values = {
        "form": form,
        "report": None,
        "illuminants": formulas.ILLUMINANTS,
        **subjects,
        **found,
    }
    return render(request, "studies.html", None, **values)
