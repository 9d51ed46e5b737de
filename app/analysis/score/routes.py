from pydantic import ConfigDict

from app.core.schema import Model
from app.foundation.access.guard import Reader
from app.foundation.api.routing import api_router
from app.scoring import examples
from app.scoring.reading import Reading
from app.scoring.result import Result
from app.scoring.score import score
from app.scoring.tolerance import Tolerance

router = api_router("Scoring")

_EXAMPLE = {
    "master": examples.MASTER_READING,
    "batch": examples.BATCH_READING,
    "tolerance": examples.TOLERANCE,
}


class ScoreRequest(Model):
    model_config = ConfigDict(json_schema_extra={"examples": [dict(_EXAMPLE)]})

    master: Reading
    batch: Reading
    tolerance: Tolerance


@router.post("/score")
def score_pair(request: ScoreRequest, _caller: Reader) -> Result:
    """Judge one pair of readings. Nothing is stored."""
    return score([request.master], request.batch, request.tolerance)
