from app.api.capability import Capability
from app.intake.group_commit import install_intake
from app.intake.routes import order_router, router

CAPABILITY = Capability(routers=[router, order_router], install=install_intake)
