from app.analysis.learning.schemas import Learned, LearningRequest
from app.analysis.studies.turns import turn_to_compute
from app.foundation.access.guard import Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router

router = api_router("Studies")


@router.post("/studies/learn")
def learn_tolerance(
    request: LearningRequest, _caller: Supervisor, database: TheDatabase
) -> Learned:
    """Propose k factors and limits from people's verdicts. Nothing is stored or changed."""
    from app.analysis.learning.learning import learn

    with turn_to_compute():
        return learn(database, request).learned
