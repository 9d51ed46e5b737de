from app.foundation.api.capability import Capability
from app.records.bodies.catch_up import catching_up
from app.records.bodies.routes import router

CAPABILITY = Capability(routers=[router], workers=[catching_up])
