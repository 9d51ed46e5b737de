from app.foundation.api.capability import Capability
from app.standards.profiles.routes import router

CAPABILITY = Capability(routers=[router])
