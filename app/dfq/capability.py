from app.api.capability import Capability
from app.dfq.routes import router

CAPABILITY = Capability(routers=[router])
