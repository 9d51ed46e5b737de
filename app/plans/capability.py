from app.api.capability import Capability
from app.plans.routes import router

CAPABILITY = Capability(routers=[router])
