from typing import Annotated

from fastapi import Path, Query, Response

from app.analysis.gauges import readings, store
from app.analysis.gauges.evidence import Evidence
from app.analysis.gauges.guard_band import GuardProposal, GuardQuery, propose_guard_band
from app.analysis.gauges.readings import GaugeReading
from app.analysis.gauges.report import GaugeReport, report_on
from app.analysis.gauges.store import GaugeStudyQuery
from app.core.paging import IdPaging, Page, page_of
from app.core.schema import Id
from app.foundation.access.guard import Reader, Recorder, Supervisor
from app.foundation.api.dependencies import IdempotencyKey, TheDatabase, TheSettings
from app.foundation.api.pdf_answer import PDF_ANSWER, pdf_download
from app.foundation.api.routing import api_router
from app.rules.schemas.gauges import GaugeReceipt, GaugeStudy, NewGaugeReading, NewGaugeStudy

router = api_router("Gauge studies")

StudyId = Annotated[Id, Path(examples=[1])]


@router.post("/gauge-studies", status_code=201)
def plan_gauge_study(new: NewGaugeStudy, caller: Supervisor, database: TheDatabase) -> GaugeStudy:
    """Plan a study. Its steps are drawn in random order, for a station to follow."""
    with database.write() as connection:
        return store.plan_study(connection, new, caller.name)


@router.get("/gauge-studies")
def list_gauge_studies(
    query: Annotated[GaugeStudyQuery, Query()], _caller: Reader, database: TheDatabase
) -> Page[GaugeStudy]:
    """Studies with their steps and progress, newest first."""
    with database.read() as connection:
        return store.list_studies(connection, query)


@router.get("/gauge-studies/{id}")
def get_gauge_study(id: StudyId, _caller: Reader, database: TheDatabase) -> GaugeStudy:
    """A study's steps, and which of them are done."""
    with database.read() as connection:
        return store.get_study(connection, id)


@router.post("/gauge-studies/{id}/cancel")
def cancel_gauge_study(id: StudyId, caller: Supervisor, database: TheDatabase) -> GaugeStudy:
    """Give up an unfinished study. It stays on record, with its readings."""
    with database.write() as connection:
        return store.cancel_study(connection, id, caller.name)


@router.post("/gauge-readings", status_code=201)
def record_gauge_reading(
    new: NewGaugeReading,
    caller: Recorder,
    database: TheDatabase,
    idempotency_key: IdempotencyKey = None,
) -> GaugeReceipt:
    """Record a step. It is no inspection, and the answer shows no result."""
    with database.write() as connection:
        return readings.record_reading(connection, new, caller.name, idempotency_key)


@router.get("/gauge-studies/{id}/readings")
def list_gauge_readings(
    id: StudyId, paging: Annotated[IdPaging, Query()], _caller: Supervisor, database: TheDatabase
) -> Page[GaugeReading]:
    """Every reading as it arrived, whether it counts or not."""
    with database.read() as connection:
        found = Evidence.load(connection, id).readings
    later = [each for each in found if each.id > (paging.after or 0)]
    return page_of(later, paging.limit, lambda each: each.id)


@router.get("/gauge-studies/{id}/report")
def get_gauge_report(id: StudyId, _caller: Reader, database: TheDatabase) -> GaugeReport:
    """One verdict, the worst angle, and dL, da and db at each angle against their limits."""
    with database.read() as connection:
        evidence = Evidence.load(connection, id)
    return report_on(evidence)[0]


@router.get("/gauge-studies/{id}/report.pdf", **PDF_ANSWER)
def get_gauge_report_pdf(
    id: StudyId, caller: Reader, database: TheDatabase, settings: TheSettings
) -> Response:
    """The report with its charts."""
    from app.analysis.gauges.pdf import report_pdf

    with database.read() as connection:
        evidence = Evidence.load(connection, id)
    pdf = report_pdf(evidence, settings, caller.name)
    return pdf_download(pdf, f"gauge-study-{id}-{evidence.study.serial}")


@router.get("/gauge-studies/{id}/guard-band")
def get_guard_band(
    id: StudyId, query: Annotated[GuardQuery, Query()], _caller: Reader, database: TheDatabase
) -> GuardProposal:
    """Propose limits and repeats for a risk. Try and adopt its tolerance as any other."""
    with database.read() as connection:
        evidence = Evidence.load(connection, id)
        master = evidence.master_at(connection, query.master_version)
    return propose_guard_band(evidence, master, query)
