from app.api.capability import Capability
from app.intake.routes import router

CAPABILITY = Capability(routers=[router])
