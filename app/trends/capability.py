from app.api.capability import Capability
from app.trends.routes import router
from app.trends.watching import DRIFT_FOLLOWER

CAPABILITY = Capability(routers=[router], workers=[DRIFT_FOLLOWER.worker])
