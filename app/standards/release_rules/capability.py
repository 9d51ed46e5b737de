from app.foundation.api.capability import Capability
from app.standards.release_rules.routes import router

CAPABILITY = Capability(routers=[router])
