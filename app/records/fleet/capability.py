from app.foundation.api.capability import Capability
from app.records.fleet import calibration_routes, routes
from app.records.fleet.due import watching_calibration

CAPABILITY = Capability(
    routers=[routes.router, calibration_routes.router], workers=[watching_calibration]
)
