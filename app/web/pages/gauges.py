"""Gauge studies: the plan, its progress, the report and the guard band."""

import re
from typing import Annotated

from fastapi import Query, Request, Response

from app.analysis.gauges import store, views
from app.analysis.gauges.evidence import Evidence
from app.analysis.gauges.grades import GaugeVerdict
from app.analysis.gauges.guard_band import GuardQuery, propose_guard_band
from app.analysis.gauges.report import KIND_TITLES, report_on
from app.analysis.gauges.store import GaugeStudyQuery
from app.core.errors import BadInput
from app.core.schema import Id
from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.records.fleet.records import serials_on_record
from app.rules.schemas.gauges import DEFAULT_ALPHA, NewGaugeStudy, StudyKind
from app.standards.masters.store import MASTERS, get_master
from app.web.charts import FAIL, SERIES, Chart
from app.web.formats import url
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.rendering import redirect, render
from app.web.routing import page_router
from app.web.tolerance_form import tolerance_form

router = page_router()

_TONES = {
    GaugeVerdict.GOOD: "pass",
    GaugeVerdict.CONDITIONAL: "marginal",
    GaugeVerdict.NOT_JUDGED: "invalid",
    GaugeVerdict.UNACCEPTABLE: "fail",
}
_TEN_PANELS = ", ".join(f"P{number}" for number in range(1, 11))
_USUAL_DESIGNS: dict[StudyKind, dict[str, object]] = {
    StudyKind.RR: {"panels": _TEN_PANELS, "appraisers": "A, B, C", "trials": 3},
    StudyKind.TYPE1: {"trials": 50},
    StudyKind.COMPARISON: {"panels": _TEN_PANELS, "trials": 2},
}
_RISKS = [(risk, f"{100 * risk:g} %") for risk in (0.1, 0.05, 0.025, 0.01, 0.001)]
_STUDIES_LISTED = 20


@router.get("/gauges")
def gauges_page(
    request: Request, query: Annotated[GaugeStudyQuery, Query()], database: TheDatabase
) -> Response:
    # Each verdict is worked out from its readings, so a page stays short.
    query = query.model_copy(update={"limit": min(query.limit, _STUDIES_LISTED)})
    with database.read() as connection:
        studies = store.list_studies(connection, query)
        evidence = [Evidence.load(connection, each.id) for each in studies.items]
    reports = [report_on(each)[0] for each in evidence]
    values = {"studies": studies, "reports": reports, "kinds": KIND_TITLES, "tones": _TONES}
    return render(request, "gauges.html", None, form=Form(request.query_params), **values)


@router.get("/gauges/new")
def new_study_page(
    request: Request, _caller: Supervisor, database: TheDatabase, kind: StudyKind = StudyKind.RR
) -> Response:
    start = {"kind": kind.value, "alpha": DEFAULT_ALPHA, **_USUAL_DESIGNS[kind]}
    return _plan_form(request, database, Form(start | dict(request.query_params)))


@router.post("/gauges/new")
def plan_study(
    request: Request, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        names = {field: _names(form.text(field)) for field in ("panels", "appraisers")}
        new = form.parse(NewGaugeStudy, **names)
        with database.write() as connection:
            study = store.plan_study(connection, new, caller.name)
        return redirect(request, url("/gauges", study.id), "The study is planned.")
    return _plan_form(request, database, form)


@router.get("/gauges/{id}")
def study_page(request: Request, id: Id, database: TheDatabase, show: str = "") -> Response:
    with database.read() as connection:
        evidence = Evidence.load(connection, id)
    report, found = report_on(evidence)
    values = {"report": report, "facts": views.facts(report.study), "shown": None, "tones": _TONES}
    if found and report.worst:
        titled = {each.title: each for each in report.characteristics}
        if show and show not in titled:
            raise BadInput.at("show", "the study has no such component and angle")
        shown = titled[show] if show else report.worst
        overview, by_angle = views.by_angle(report)
        sheets, plots = views.in_detail(shown, found)
        values |= {
            "shown": shown,
            "overview": overview,
            "by_angle": _chart(by_angle),
            "charts": [_chart(plot) for plot in plots],
            "sheets": [*sheets, views.readings_sheet(shown, found)],
            "form": Form({"show": shown.title}),
        }
    return render(request, "gauge.html", None, **values)


@router.post("/gauges/{id}/cancel")
def cancel_study(request: Request, id: Id, caller: Supervisor, database: TheDatabase) -> Response:
    with database.write() as connection:
        store.cancel_study(connection, id, caller.name)
    return redirect(request, url("/gauges", id), "The study is cancelled.")


@router.get("/gauges/{id}/guard-band")
def guard_band_page(
    request: Request, id: Id, query: Annotated[GuardQuery, Query()], database: TheDatabase
) -> Response:
    with database.read() as connection:
        evidence = Evidence.load(connection, id)
        master = evidence.master_at(connection, query.master_version)
        latest = get_master(connection, master.code)
    guard, editor = propose_guard_band(evidence, master, query), None
    if guard.proposal and guard.proposal.tolerance:
        comment = f"Guard band from gauge study {id} of {evidence.study.serial}. {guard.summary}."
        asked = {"based_on": master.version, "comment": comment, "days": 30, "step": "replay"}
        editor = tolerance_form(guard.proposal.tolerance, asked)
    return render(
        request,
        "gauge_guard.html",
        form=Form(query.model_dump()),
        study=evidence.study,
        guard=guard,
        latest=latest,
        editor=editor,
        risks=sorted({*_RISKS, (query.risk, f"{100 * query.risk:g} %")}, reverse=True),
    )


def _plan_form(request: Request, database: Database, form: Form) -> Response:
    with database.read() as connection:
        masters, serials = list(MASTERS.all(connection)), serials_on_record(connection)
    values = {"masters": masters, "serials": sorted(serials), "kinds": KIND_TITLES}
    return render(request, "gauge_new.html", None, form=form, **values)


def _names(text: str) -> list[str]:
    return [name for name in re.split(r"[,;\r\n]", text) if name.strip()]


def _chart(plot: views.Plot) -> Chart:
    look: dict[str, object] = {"type": "scatter", "mode": "lines+markers"}
    if plot.style == "bars":
        look = {"type": "bar"}
    elif plot.style == "points":
        look = {"type": "scatter", "mode": "markers", "marker": {"color": SERIES[0]}}
    across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1}
    dashed = {"color": FAIL, "width": 1, "dash": "dash"}
    named = [(name, values) for name, values in plot.series if name]
    return Chart(
        plot.title,
        plot.description,
        [{"name": name, "x": plot.labels, "y": values, **look} for name, values in plot.series],
        {
            "xaxis": {"type": "category", "title": {"text": plot.axis}},
            "showlegend": bool(named),
            "shapes": [across | {"y0": y, "y1": y, "line": dashed} for y in plot.levels],
        },
        [plot.axis, *(name for name, _ in named)],
        list(zip(plot.labels, *(values for _, values in named), strict=True)) if named else (),
    )
