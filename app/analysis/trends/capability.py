from app.analysis.trends.routes import router
from app.analysis.trends.watching import watching_for_drift
from app.foundation.api.capability import Capability

CAPABILITY = Capability(routers=[router], workers=[watching_for_drift])
