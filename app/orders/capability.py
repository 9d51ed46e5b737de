from app.api.capability import Capability
from app.orders.routes import router

CAPABILITY = Capability(routers=[router])
