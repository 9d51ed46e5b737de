"""Inspections that arrive together share one transaction, and so one flush to disk."""

from collections.abc import Sequence
from functools import partial

from fastapi import FastAPI, Request

from app.core.errors import Unavailable
from app.foundation.api.coalescing import Coalescer
from app.foundation.database.database import OUTAGES, Database
from app.records.intake.record import Receipt, Submission, record_inspections

Intake = Coalescer[Submission, Receipt]
_LULL_S = 0.001


def commit_together(
    database: Database, submissions: Sequence[Submission]
) -> Sequence[Receipt | Exception]:
    try:
        with database.write() as connection:
            return record_inspections(connection, submissions)
    except (*OUTAGES, Unavailable) as outage:
        return [outage] * len(submissions)
    except Exception as error:
        if len(submissions) == 1:
            return [error]
        # All were rolled back. One that trips a fault of ours must not take the others with it.
        return [commit_together(database, [each])[0] for each in submissions]


def install_intake(server: FastAPI) -> None:
    server.state.intake = Intake(partial(commit_together, server.state.database), lull_s=_LULL_S)


def intake_of(request: Request) -> Intake:
    intake: Intake = request.app.state.intake
    return intake
