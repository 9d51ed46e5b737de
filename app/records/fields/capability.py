from app.foundation.api.capability import Capability
from app.records.fields.routes import router

CAPABILITY = Capability(routers=[router])
