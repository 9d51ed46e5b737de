from app.api.capability import Capability
from app.inspections.routes import router

CAPABILITY = Capability(routers=[router])
