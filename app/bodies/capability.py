from app.api.capability import Capability
from app.bodies.routes import router

CAPABILITY = Capability(routers=[router])
