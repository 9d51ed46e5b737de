from app.foundation.api.capability import Capability
from app.standards.plans.routes import router

CAPABILITY = Capability(routers=[router])
