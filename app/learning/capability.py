from app.api.capability import Capability
from app.api.routing import API_PREFIX
from app.learning.routes import router
from app.studies.schemas import MAX_UPLOAD_BYTES

CAPABILITY = Capability(
    routers=[router], body_limits={f"{API_PREFIX}/studies/learn": MAX_UPLOAD_BYTES}
)
