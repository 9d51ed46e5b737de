import logging
import pkgutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module

from fastapi import FastAPI

from app.core.settings import Settings
from app.foundation.access.accounts import any_account_exists
from app.foundation.access.sessions import SessionSettings
from app.foundation.api.capability import Capability
from app.foundation.database.database import Database
from app.web import assets, pages
from app.web.error_pages import answer_browsers_with_pages

_PAGES = [
    import_module(f"{pages.__name__}.{module.name}")
    for module in pkgutil.iter_modules(pages.__path__)
]


def _install(server: FastAPI) -> None:
    server.state.session_settings = SessionSettings()
    answer_browsers_with_pages(server)


@contextmanager
def _point_to_the_first_account(database: Database, _settings: Settings) -> Iterator[None]:
    with database.read() as connection:
        if not any_account_exists(connection):
            # The one logger whose notices a plain `paintqc serve` shows.
            logging.getLogger("uvicorn.error").info(
                "No account yet: open the address below in a browser to create the first."
            )
    yield


CAPABILITY = Capability(
    routers=[assets.router, *(page.router for page in _PAGES if hasattr(page, "router"))],
    workers=[_point_to_the_first_account],
    body_limits={
        path: size for page in _PAGES for path, size in getattr(page, "BODY_LIMITS", {}).items()
    },
    install=_install,
)
