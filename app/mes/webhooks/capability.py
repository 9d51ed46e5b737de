from app.foundation.api.capability import Capability
from app.mes.webhooks.delivery import delivering_webhooks
from app.mes.webhooks.routes import router

CAPABILITY = Capability(routers=[router], workers=[delivering_webhooks])
