from app.analysis.trends.routes import router
from app.analysis.trends.watching import DRIFT_FOLLOWER
from app.foundation.api.capability import Capability

CAPABILITY = Capability(routers=[router], workers=[DRIFT_FOLLOWER.worker])
