from app.exchange.certificates.routes import router
from app.foundation.api.capability import Capability

CAPABILITY = Capability(routers=[router])
