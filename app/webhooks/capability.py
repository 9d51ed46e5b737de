from app.api.capability import Capability
from app.webhooks.delivery import delivering_webhooks
from app.webhooks.routes import router

CAPABILITY = Capability(routers=[router], workers=[delivering_webhooks])
