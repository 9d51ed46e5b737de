from typing import Annotated

from fastapi import Query, Response
from pydantic import Field

import formulas
from app.analysis.studies.report import StudyReport
from app.analysis.studies.schemas import NewStudy
from app.analysis.studies.simulated_panel import PanelRecipe, simulated_table
from app.analysis.studies.turns import turn_to_compute
from app.core.errors import BadInput
from app.core.paging import Page
from app.core.schema import Code, Model
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.standards.masters.store import get_master

router = api_router("Studies")


class FormulaDescription(Model):
    name: str
    title: str
    parameter_names: list[str]
    defaults: dict[str, float | str]


class PanelQuery(PanelRecipe):
    master: Code | None = Field(None, description="Invent batches of this master only.")


class _Csv(Response):
    media_type = "text/csv"


@router.get("/formulas")
def list_formulas(_caller: Reader) -> Page[FormulaDescription]:
    """The formulas that a tolerance or a study can name."""
    items = [
        FormulaDescription(
            name=name,
            title=formula.title,
            parameter_names=list(formula.parameter_names),
            defaults=formulas.resolve_parameters(name),
        )
        for name, formula in formulas.FORMULAS.items()
    ]
    return Page(items=items, next=None)


@router.post("/studies")
def run_a_study(new: NewStudy, _caller: Reader) -> StudyReport:
    """Rank formulas against people's answers, and fit AUDI2000 to them. Nothing is stored."""
    from app.analysis.studies.loading import load_study
    from app.analysis.studies.study import run_study

    with turn_to_compute():
        return run_study(load_study(new.files, new), new).report


@router.get("/studies/simulated-panel", response_class=_Csv)
def simulate_observers(
    query: Annotated[PanelQuery, Query()], _caller: Reader, database: TheDatabase
) -> Response:
    """A table of answers by simulated observers, to try a study or learning with."""
    lab = None
    if query.master:
        with database.read() as connection:
            master = get_master(connection, query.master)
        reading = next((r for r in master.readings if r.angles == formulas.ANGLES), None)
        if reading is None:
            raise BadInput.at("master", "it needs a reading at all six angles")
        lab = reading.to_lab(master.tolerance.illuminant, master.tolerance.observer)
    with turn_to_compute():
        table = simulated_table(query, lab)
    return _Csv(
        table, headers={"Content-Disposition": 'attachment; filename="simulated-panel.csv"'}
    )
