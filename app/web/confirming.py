"""Before a change is saved, the person sees what looks like a slip, and which bodies would move."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from fastapi import Request, Response

from app.core.errors import BadInput, Conflict
from app.foundation.database.database import Database
from app.records.bodies.preview import RulesPreview, Save, preview_change
from app.records.replay.schemas import Replay
from app.web.forms import FORM_ID, Form
from app.web.rendering import render
from app.web.wording import in_screen_words

_NOT_PASSED_ON = ("csrf_token", FORM_ID, "bodies_seen", "doubts_seen", "go_back")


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
    request: Request,
    database: Database,
    form: Form,
    save: Save | None = None,
    cancel: str | None = None,
    *,
    doubts: Sequence[str] = (),
    act: str = "",
    instead: tuple[str, str] | None = None,
) -> Response | None:
    """The page that asks for confirmation, or None if the change may be saved.

    It asks about `doubts`, and about the bodies that `save` would hold or release. An answer holds
    only for the doubts and bodies that were shown. `act` names what is done, if not saving.
    `instead` offers a second way to go on: the field that its button sends, and the button's words.

    Call it inside `form.catching()`. Going back is a refusal, which shows the editor as it was
    typed. A form that has no editor to go back to gives an address as `cancel`.
    """
    if form.text("go_back"):
        raise Conflict("Nothing was saved. Your entries are kept below.")
    marks = {}
    if doubts:
        marks["doubts_seen"] = hashlib.sha256("\n".join(doubts).encode()).hexdigest()
    preview = preview_change(database, save) if save else None
    if preview and (preview.changed or preview.looked_at != preview.in_plant):
        marks["bodies_seen"] = preview.bodies.mark()
    else:
        preview = None
    if all(form.text(name) == mark for name, mark in marks.items()):
        return None
    entries = [pair for pair in form.items() if pair[0] not in _NOT_PASSED_ON]
    return render(
        request,
        "confirm_change.html",
        title=f"{act}?" if act else "Is this what you meant?" if doubts else "Save this change?",
        button=act or "Confirm and save",
        instead=instead,
        doubts=doubts,
        preview=preview,
        entries=[*entries, *marks.items()],
        asked_before=preview and form.text("bodies_seen") not in ("", marks["bodies_seen"]),
        cancel=cancel,
    )
