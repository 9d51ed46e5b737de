from app.foundation.api.capability import Capability
from app.mes.mqtt.delivery import publishing_to_broker
from app.mes.mqtt.routes import router

CAPABILITY = Capability(routers=[router], workers=[publishing_to_broker])
