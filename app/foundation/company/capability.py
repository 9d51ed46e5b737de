from fastapi import FastAPI

from app.foundation.api.capability import Capability
from app.foundation.company.settings import company_settings


def _install(server: FastAPI) -> None:
    server.state.company_provider = None
    if settings := company_settings():
        from app.foundation.company.provider import Provider

        server.state.company_provider = Provider(settings)


CAPABILITY = Capability(install=_install)
