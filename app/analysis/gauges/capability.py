from app.analysis.gauges.routes import router
from app.foundation.api.capability import Capability

CAPABILITY = Capability(routers=[router])
