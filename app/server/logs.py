"""The server's log, on standard error: JSON lines for programs, text for a terminal."""

import json
import logging
import logging.config
import os
import re
import sys
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from app.core.settings import Settings
from app.foundation.database.engines import parse_url

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_HIDDEN = "[hidden]"
# No code of ours logs a secret. These catch what a library's error message may quote.
_SECRET_SHAPES = (
    r"\b(?:pqc|whsec)_[\w+/=-]{20,}",
    r"(?<=://)[^/\s:@]*:[^/\s]*(?=@)",
    # PostgreSQL and pydantic quote the values that they refused.
    r"(?<=DETAIL:  ).*",
    r"(?<=input_value=).*",
)
# Hiding a password such as "paintqc" would garble the log, and the gaps would give it away.
_SHORTEST_HIDDEN = 8


class LogFormatter(logging.Formatter):
    def __init__(self, settings: Settings) -> None:
        super().__init__()
        chosen = settings.log_format
        self._as_text = sys.stderr.isatty() if chosen == "auto" else chosen == "text"
        known = (
            settings.admin_token and settings.admin_token.get_secret_value(),
            parse_url(settings.database_url).password,
            os.environ.get("PGPASSWORD"),
        )
        exact = [re.escape(each) for each in known if each and len(each) >= _SHORTEST_HIDDEN]
        self._secrets = re.compile("|".join([*_SECRET_SHAPES, *exact]))

    def format(self, record: logging.LogRecord) -> str:
        details: dict[str, Any] = {**getattr(record, "fields", {})}
        if own_id := request_id.get():
            details["request_id"] = own_id
        if "path" in details:
            details["path"] = self._hide(details["path"])
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        message = self._hide(record.getMessage().strip())
        trace = self._hide(self.formatException(record.exc_info)) if record.exc_info else None
        if self._as_text:
            pairs = (f"{name}={json.dumps(value)}" for name, value in details.items())
            line = " ".join([time, record.levelname, message, *pairs])
            return f"{line}\n{trace}" if trace else line
        if trace:
            details["exception"] = trace
        level, logger = record.levelname.lower(), record.name
        return json.dumps(
            {"time": time, "level": level, "logger": logger, "message": message, **details}
        )

    def _hide(self, text: str) -> str:
        return self._secrets.sub(_HIDDEN, text)


def logging_config(settings: Settings) -> dict[str, Any]:
    level = settings.log_level.upper()
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"ours": {"()": LogFormatter, "settings": settings}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "ours"}},
        # Below warnings, libraries log statements, URLs and headers.
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {name: {"level": level} for name in ("app", "uvicorn.error")},
    }


def configure_logging(settings: Settings) -> None:
    logging.config.dictConfig(logging_config(settings))
    logging.captureWarnings(True)
