"""Retiring and restoring, from the page of a master, plan or profile."""

from typing import Literal

from fastapi import Request, Response
from sqlalchemy import Connection

from app.core.schema import Code
from app.foundation.api.dependencies import TheDatabase
from app.rules.schemas.retiring import Retirement
from app.standards.retiring.changes import UseChange, set_master_use, set_plan_use, set_profile_use
from app.web.confirming import ask_first
from app.web.editing import unless_changed
from app.web.formats import url
from app.web.forms import Posted
from app.web.guard import Supervisor
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()

_PAGES = {"master": "/masters", "plan": "/plans", "profile": "/tolerances/profiles"}
_SETTERS = {"master": set_master_use, "plan": set_plan_use, "profile": set_profile_use}


class _Subject(Retirement):
    kind: Literal["master", "plan", "profile"]
    name: Code
    retired: bool


@router.post("/retiring")
def retire_or_restore(
    request: Request, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        asked = form.parse(_Subject)
        change = UseChange(asked.retired, asked.reason, caller.name)
        address = url(_PAGES[asked.kind], asked.name)

        def save(connection: Connection) -> None:
            _SETTERS[asked.kind](connection, asked.name, change)

        if question := ask_first(request, database, form, save, cancel=address):
            return question
        changes = [f"{asked.kind}.{done}" for done in ("changed", "retired", "restored")]
        with unless_changed(request, asked.name, *changes), database.write() as connection:
            save(connection)
        return redirect(request, address, f"{asked.name} is {change.done}.")
    return render(request, "retiring_refused.html", form=form)
