from app.api.capability import Capability
from app.lots.routes import router

CAPABILITY = Capability(routers=[router])
