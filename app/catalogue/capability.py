from app.api.capability import Capability
from app.catalogue.routes import router

CAPABILITY = Capability(routers=[router])
