from app.api.capability import Capability
from app.mqtt.delivery import publishing_to_broker
from app.mqtt.routes import router

CAPABILITY = Capability(routers=[router], workers=[publishing_to_broker])
