import json
from typing import Any

from fastapi import Request, Response

from app.core.errors import Conflict, PaintQCError
from app.foundation.api.problems import PROBLEM_MEDIA_TYPE, problem_response
from drivers import InstrumentError
from formulas.phrases import Phrase, joined


class SpoolUnwritable(PaintQCError):
    status, kind, title = 507, "spool-unwritable", "The station cannot keep readings"

    def __init__(self, cause: object) -> None:
        super().__init__(
            Phrase(
                "The station's disk is full or cannot be written ({cause}), so nothing was kept. "
                "Free some space on it, then measure again.",
                cause=cause,
            )
        )


class Busy(Conflict):
    kind, title = "station-busy", "The station is busy"


class ReadingRefused(PaintQCError):
    status, kind, title = 422, "reading-refused", "The server refused the reading"


class InstrumentFault(PaintQCError):
    """An instrument's error, with the code and the remedy apart for programs."""

    status, kind, title = 502, "instrument-fault", "No reading was taken"

    def __init__(self, error: InstrumentError) -> None:
        super().__init__(str(error))
        self.code, self.cause, self.remedy = error.code, error.cause, error.remedy


def words_of(error: BaseException) -> str:
    """Its message, as a phrase if it was raised with one."""
    if isinstance(error, InstrumentError | InstrumentFault):
        return joined([error.cause, error.remedy], " " if error.cause.endswith(".") else ". ")
    if isinstance(error, PaintQCError) and isinstance(error.words, Phrase):
        return error.words
    return str(error)


def problem_words(error: PaintQCError) -> dict[str, Any]:
    problem: dict[str, Any] = json.loads(bytes(problem_response(error).body))
    if isinstance(error, InstrumentFault):
        return problem | {"code": error.code, "cause": error.cause, "remedy": error.remedy}
    return problem | {"detail": words_of(error)}


async def instrument_problem(_request: Request, fault: InstrumentFault) -> Response:
    return Response(json.dumps(problem_words(fault)), fault.status, media_type=PROBLEM_MEDIA_TYPE)
