"""Putting the demo together, and taking it down."""

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from pydantic import SecretStr

from app.analysis.overview.counting import catch_up_shift_counts
from app.core.settings import Settings
from app.demo.gauges import gauges_by_station
from app.demo.history import History
from app.demo.live import LiveLine
from app.demo.paint_shop import PaintShop
from app.foundation.access.accounts import NewAccount, create_account
from app.foundation.api.serving import serving_in_background
from app.foundation.database.database import Database
from app.foundation.database.migrate import migrate
from app.rules.schemas.inspections import Inspection
from app.server.application import create_app
from app.web.first_steps import set_dismissed

ACCOUNT = "demo"
_SEED = 1
_HONOURED = {f"PAINTQC_{name}" for name in ("ADMIN_TOKEN", "SITE", "TIME_ZONE", "SHIFTS")}


@dataclass(frozen=True)
class Demo:
    url: str
    database_url: str
    token: str
    password: str
    # The latest of each colour with each verdict.
    examples: list[Inspection]
    line: LiveLine


def forget_plant_settings() -> None:
    """Simulated results must never reach a real plant's database or broker."""
    for name in list(os.environ):
        if name.upper().startswith("PAINTQC_") and name.upper() not in _HONOURED:
            del os.environ[name]


@contextmanager
def running_demo(
    port: int, on_serving: Callable[[str], None], stopping: Callable[[], bool]
) -> Iterator[Demo | None]:
    """Serves while the history is written. Gives None if it is stopped before that is done."""
    token = Settings().admin_token or SecretStr("demo_" + secrets.token_urlsafe(16))
    password = "demo-" + secrets.token_hex(5)
    with ExitStack() as running:
        folder = Path(running.enter_context(TemporaryDirectory(prefix="paintqc-demo-")))
        settings = Settings(database_url=f"sqlite:///{folder / 'demo.db'}", admin_token=token)
        server = create_app(settings)
        database: Database = server.state.database
        running.callback(database.close)
        migrate(database)
        account = NewAccount(name=ACCOUNT, role="admin", password=SecretStr(password))
        create_account(database, account, "demo set-up")
        url = running.enter_context(serving_in_background(server, port=port))
        on_serving(url)

        gauges = running.enter_context(gauges_by_station())
        shop = PaintShop(_SEED)
        history = History(shop, gauges)
        history.play(database, stopping)
        if stopping():
            yield None
            return
        catch_up_shift_counts(database, settings)
        with database.write() as connection:
            set_dismissed(connection, True, "demo")
        line = LiveLine(database, shop)
        running.enter_context(line.running(url, gauges, folder))
        examples = [history.latest[key] for key in sorted(history.latest)]
        yield Demo(url, settings.database_url, token.get_secret_value(), password, examples, line)
