from app.api.capability import Capability
from app.feed.routes import router

CAPABILITY = Capability(routers=[router])
