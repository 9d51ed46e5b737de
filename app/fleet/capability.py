from app.api.capability import Capability
from app.fleet import calibration_routes, routes
from app.fleet.due import watching_calibration

CAPABILITY = Capability(
    routers=[routes.router, calibration_routes.router], workers=[watching_calibration]
)
