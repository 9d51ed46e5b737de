from app.api.capability import Capability
from app.scoring.routes import router

CAPABILITY = Capability(routers=[router])
