from app.api.capability import Capability
from app.profiles.routes import router

CAPABILITY = Capability(routers=[router])
