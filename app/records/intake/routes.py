from fastapi import Request, Response

from app.core.schema import utc_now
from app.foundation.access.guard import Announcer, Recorder
from app.foundation.api.dependencies import IdempotencyKey, TheDatabase
from app.foundation.api.routing import API_PREFIX, api_router
from app.records.bodies.dispatch import close_and_dispatch
from app.records.intake.announce import announce_order
from app.records.intake.group_commit import intake_of
from app.records.intake.heartbeats import take_heartbeat
from app.records.intake.record import Submission
from app.rules.schemas.inspections import InspectionWithReading, NewInspection
from app.rules.schemas.orders import NewOrder, Order
from app.rules.schemas.stations import Heartbeat, HeartbeatAnswer
from app.standards.orders.routes import PartName

router = api_router("Inspections")
order_router = api_router("Orders")
station_router = api_router("Stations")


@router.post("/inspections", status_code=201)
async def create_inspection(
    new: NewInspection,
    caller: Recorder,
    request: Request,
    response: Response,
    idempotency_key: IdempotencyKey = None,
) -> InspectionWithReading:
    """Judge a reading against its master, and answer once it is durably stored."""
    receipt = await intake_of(request).ask(Submission(new, caller, idempotency_key))
    response.headers["Location"] = f"{API_PREFIX}/inspections/{receipt.inspection.id}"
    if receipt.replayed:
        response.headers["Idempotent-Replayed"] = "true"
    return receipt.inspection


@order_router.post("/orders", status_code=201)
def create_order(new: NewOrder, caller: Announcer, database: TheDatabase) -> Order:
    """Announce a body's model, colour and lot. It replaces an earlier order for the same part."""
    with database.write() as connection:
        return announce_order(connection, new, caller.name)


@order_router.delete("/orders/{part:path}")
def close_order(part: PartName, caller: Announcer, database: TheDatabase) -> Order:
    """Take an order out of the stations' caches. A body that may leave is recorded as dispatched.

    A held body stays held, and the server still holds it to this order.
    """
    with database.write() as connection:
        return close_and_dispatch(connection, part, caller.name)


@station_router.post("/stations/heartbeats")
def send_heartbeat(beat: Heartbeat, caller: Recorder, database: TheDatabase) -> HeartbeatAnswer:
    """A station reports its state, and learns the server's time and whether it was restored."""
    with database.write() as connection:
        answer = take_heartbeat(connection, beat, caller)
    return answer.model_copy(update={"server_time": utc_now()})
