from app.access.guard import Supervisor
from app.api.routing import TheDatabase, api_router
from app.learning.schemas import Learned, LearningRequest
from app.studies.turns import turn_to_compute

router = api_router("Studies")


@router.post("/studies/learn")
def learn_tolerance(
    request: LearningRequest, _caller: Supervisor, database: TheDatabase
) -> Learned:
    """Propose k factors and limits from people's verdicts. Nothing is stored or changed."""
    from app.learning.learning import learn

    with turn_to_compute():
        return learn(database, request).learned
