from app.api.capability import Capability
from app.decisions.routes import router

CAPABILITY = Capability(routers=[router])
