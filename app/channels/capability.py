from app.api.capability import Capability
from app.channels.routes import router

CAPABILITY = Capability(routers=[router])
