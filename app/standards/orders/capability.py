from app.foundation.api.capability import Capability
from app.standards.orders.routes import router

CAPABILITY = Capability(routers=[router])
