from app.access.guard import install_token_checks
from app.access.routes import router
from app.api.capability import Capability

CAPABILITY = Capability(routers=[router], install=install_token_checks)
