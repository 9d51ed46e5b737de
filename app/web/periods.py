"""The periods of history that a what-if can replay."""

from datetime import datetime, timedelta

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.web.forms import Form

PERIODS = {"7": "The last 7 days", "30": "The last 30 days", "365": "The last year", "": "All"}
CHANGES_LISTED = 25


def start_of_period(form: Form) -> datetime | None:
    days = form.text("days")
    if days not in PERIODS:
        raise BadInput.at("days", "choose one of the periods")
    return utc_now() - timedelta(days=int(days)) if days else None
