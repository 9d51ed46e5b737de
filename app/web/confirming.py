"""Before a change of standards or rules is saved, the person sees which bodies it would move."""

from dataclasses import dataclass

from fastapi import Request, Response

from app.core.errors import BadInput, Conflict
from app.foundation.database.database import Database
from app.records.bodies.preview import RulesPreview, Save, preview_change
from app.records.replay.schemas import Replay
from app.web.forms import FORM_ID, Form
from app.web.rendering import render
from app.web.wording import in_screen_words

_NOT_PASSED_ON = ("csrf_token", FORM_ID, "bodies_seen", "go_back")


@dataclass
class Tried:
    """What "What if?" found. A change that could not be saved has a replay, but no preview."""

    replay: Replay | None = None
    preview: RulesPreview | None = None
    refusal: str = ""

    def preview_saving(self, database: Database, save: Save) -> None:
        try:
            self.preview = preview_change(database, save)
        except BadInput as error:
            self.refusal = in_screen_words(str(error), error.errors)


def ask_first(
    request: Request, database: Database, form: Form, save: Save, cancel: str | None = None
) -> Response | None:
    """The page that asks for confirmation, or None if the change may be saved.

    Call it inside `form.catching()`. Going back is a refusal, which shows the editor as it was
    typed. A form that has no editor to go back to gives an address as `cancel`.
    """
    if form.text("go_back"):
        raise Conflict("Nothing was saved. Your entries are kept below.")
    preview = preview_change(database, save)
    is_harmless = not preview.changed and preview.looked_at == preview.in_plant
    if is_harmless or form.text("bodies_seen") == preview.bodies.mark():
        return None
    return render(
        request,
        "confirm_change.html",
        preview=preview,
        entries=[pair for pair in form.items() if pair[0] not in _NOT_PASSED_ON],
        asked_before=bool(form.text("bodies_seen")),
        cancel=cancel,
    )
