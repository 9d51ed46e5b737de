from app.api.capability import Capability
from app.exports.routes import router

CAPABILITY = Capability(routers=[router])
