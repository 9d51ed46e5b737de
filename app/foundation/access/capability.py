from app.foundation.access.guard import install_token_checks
from app.foundation.access.routes import router
from app.foundation.api.capability import Capability

CAPABILITY = Capability(routers=[router], install=install_token_checks)
