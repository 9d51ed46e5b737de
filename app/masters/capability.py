from app.api.capability import Capability
from app.masters.routes import router

CAPABILITY = Capability(routers=[router])
