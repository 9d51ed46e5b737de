import json

from fastapi import Request, Response

from app.core.errors import Conflict, PaintQCError
from app.foundation.api.problems import PROBLEM_MEDIA_TYPE, problem_response
from drivers import InstrumentError


class SpoolUnwritable(PaintQCError):
    status, kind, title = 507, "spool-unwritable", "The station cannot keep readings"

    def __init__(self, cause: object) -> None:
        super().__init__(
            f"The station's disk is full or cannot be written ({cause}), so nothing was kept. "
            "Free some space on it, then measure again."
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


async def instrument_problem(_request: Request, fault: InstrumentFault) -> Response:
    problem = json.loads(bytes(problem_response(fault).body))
    problem |= {"code": fault.code, "cause": fault.cause, "remedy": fault.remedy}
    return Response(json.dumps(problem), fault.status, media_type=PROBLEM_MEDIA_TYPE)
