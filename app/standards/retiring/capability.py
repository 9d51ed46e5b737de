from app.foundation.api.capability import Capability
from app.standards.retiring.routes import master_router, plan_router, profile_router

CAPABILITY = Capability(routers=[master_router, plan_router, profile_router])
