"""Editing something that has versions."""

from app.core.errors import StaleVersion
from app.web.forms import Form


def rebased(form: Form, latest_version: int) -> Form:
    """After a conflict the page shows the other version, so saving again is done knowingly."""
    if isinstance(form.error, StaleVersion):
        return form.changed({"based_on": latest_version})
    return form
