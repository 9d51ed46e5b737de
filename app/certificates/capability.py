from app.api.capability import Capability
from app.certificates.routes import router

CAPABILITY = Capability(routers=[router])
