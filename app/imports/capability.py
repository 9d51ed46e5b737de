from app.api.capability import Capability
from app.api.routing import API_PREFIX
from app.imports.routes import router
from app.imports.schemas import MAX_UPLOAD_BYTES

CAPABILITY = Capability(routers=[router], body_limits={f"{API_PREFIX}/imports": MAX_UPLOAD_BYTES})
