from app.foundation.api.capability import Capability
from app.records.bodies.catch_up import catching_up
from app.records.bodies.routes import router, rules_router

CAPABILITY = Capability(routers=[router, rules_router], workers=[catching_up])
