from app.foundation.api.capability import Capability
from app.standards.proposals.routes import router

CAPABILITY = Capability(routers=[router])
