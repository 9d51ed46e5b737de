from app.analysis.learning.routes import router
from app.analysis.studies.schemas import MAX_UPLOAD_BYTES
from app.foundation.api.capability import Capability
from app.foundation.api.routing import API_PREFIX

CAPABILITY = Capability(
    routers=[router], body_limits={f"{API_PREFIX}/studies/learn": MAX_UPLOAD_BYTES}
)
