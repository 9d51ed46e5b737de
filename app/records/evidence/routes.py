from typing import Annotated

from fastapi import Query

from app.core.schema import Name, utc_now
from app.foundation.access.guard import Reader
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.records.bodies.gathering import load_evidence
from app.rules.evidence import JudgedEvidence
from app.rules.gate import judge_body, release_of
from app.rules.older_stations import evidence_before_holds
from app.scoring.examples import PART
from app.standards.catalogue.routes import KnowsHolds

router = api_router("Stations")


@router.get("/stations/evidence")
def get_evidence(
    part: Annotated[Name, Query(examples=[PART])],
    _caller: Reader,
    database: TheDatabase,
    holds: KnowsHolds = False,
) -> JudgedEvidence:
    """All that a body is judged by, so that a station can go on with it while cut off."""
    with database.read() as connection:
        evidence = load_evidence(connection, part)
    found = JudgedEvidence(evidence=evidence, release=release_of(judge_body(evidence, utc_now())))
    return found if holds else evidence_before_holds(found)
