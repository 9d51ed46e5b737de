from app.exchange.imports.routes import router
from app.exchange.imports.schemas import MAX_UPLOAD_BYTES
from app.foundation.api.capability import Capability
from app.foundation.api.routing import API_PREFIX

CAPABILITY = Capability(routers=[router], body_limits={f"{API_PREFIX}/imports": MAX_UPLOAD_BYTES})
