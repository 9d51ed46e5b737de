from app.foundation.api.capability import Capability
from app.standards.fields.routes import router

CAPABILITY = Capability(routers=[router])
