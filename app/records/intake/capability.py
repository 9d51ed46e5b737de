from app.foundation.api.capability import Capability
from app.records.intake.group_commit import install_intake
from app.records.intake.routes import order_router, router, station_router

CAPABILITY = Capability(routers=[router, order_router, station_router], install=install_intake)
