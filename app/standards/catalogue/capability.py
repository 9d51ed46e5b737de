from app.foundation.api.capability import Capability
from app.standards.catalogue.routes import profile_router, router

CAPABILITY = Capability(routers=[router, profile_router])
