"""A form that was opened before someone else's change is refused, and shows that change.

What has versions says so itself, by `based_on`. For all else, a form's id tells how long the audit
trail was when its page was opened.
"""

import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from fastapi import Request
from sqlalchemy import Connection, select

from app.core.errors import StaleVersion
from app.foundation.access.roles import ACCOUNT_PREFIX
from app.foundation.access.tables import audit_entries
from app.foundation.api.dependencies import settings_of
from app.foundation.database.database import beginning_writes_with
from app.web.forms import Form
from app.web.wording import label_of

_CHANGES_SHOWN = 3


def rebased(form: Form, latest_version: int) -> Form:
    """After a conflict the page shows the other version, so saving again is done knowingly."""
    if isinstance(form.error, StaleVersion):
        return form.changed({"based_on": latest_version})
    return form


def going_back_to(version: int, latest_version: int) -> dict[str, object]:
    """The first fields of an editor. Filled in from an earlier version, it undoes the later."""
    comment = "" if version == latest_version else f"Back to version {version}."
    return {"based_on": latest_version, "comment": comment}


def new_form_id(request: Request, shows_conflict: bool) -> str:
    """A form that comes back for any other reason is still as old as it was."""
    opened = None if shows_conflict else _opened_at(request)
    position = getattr(request.state, "audit_position", 0) if opened is None else opened
    return f"{position}.{secrets.token_urlsafe(16)}"


@contextmanager
def unless_changed(request: Request, subject: str, *actions: str) -> Iterator[None]:
    """Refuse the block's write if the audit trail has gained one of these actions on `subject`."""
    opened, entries = _opened_at(request), audit_entries.c

    def refuse(connection: Connection) -> None:
        if opened is None:
            return
        newer = select(audit_entries).where(
            entries.subject == subject, entries.id > opened, entries.action.in_(actions)
        )
        found = connection.execute(newer.order_by(entries.id.desc()).limit(_CHANGES_SHOWN)).all()
        zone = settings_of(request).time_zone
        changes = [
            f"{each.actor.removeprefix(ACCOUNT_PREFIX)} at {each.at.astimezone(zone):%H:%M}: "
            f"{label_of(each.action).lower()}{_details(each.detail)}."
            for each in reversed(found)
        ]
        if changes:
            raise StaleVersion(
                f"Not saved: this was changed after you opened the page. {' '.join(changes)} "
                "Look at that, then do it again if you still mean to."
            )

    with beginning_writes_with(refuse):
        yield


def _opened_at(request: Request) -> int | None:
    found = re.match(r"([0-9]{1,15})\.", getattr(request.state, "posted_form_id", ""))
    return int(found[1]) if found else None


def _details(detail: Mapping[str, Any]) -> str:
    now = detail.get("to", detail)
    told = _in_words(now) if now else ""
    return f" ({told})" if told else ""


def _in_words(value: object) -> str:
    if isinstance(value, dict):
        given = {name: each for name, each in value.items() if each not in (None, {})}
        return "; ".join(f"{label_of(name)}: {_in_words(each)}" for name, each in given.items())
    if isinstance(value, list):
        return ", ".join(map(_in_words, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return str(value)
