from app.api.capability import Capability
from app.catalogue.routes import profile_router, router

CAPABILITY = Capability(routers=[router, profile_router])
