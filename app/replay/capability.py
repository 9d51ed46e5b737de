from app.api.capability import Capability
from app.replay.routes import router

CAPABILITY = Capability(routers=[router])
