"""Defining the plant's own fields."""

import re
import unicodedata
from collections.abc import Collection
from itertools import count

from fastapi import Request, Response

from app.foundation.api.dependencies import TheDatabase
from app.foundation.database.database import Database
from app.rules.schemas.fields import FieldName, NewField
from app.standards.fields.store import all_fields, delete_field, get_field, set_field
from app.web.editing import unless_changed
from app.web.forms import Form, Posted
from app.web.guard import Supervisor
from app.web.plant_fields import offered_fields
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()

_LISTS = ("headings", "choices", "retired_choices")
_TICKS = ("names_supplier", "retired")
_CHANGES = ("field.changed", "field.deleted")
_KINDS = {"choice": "A few values that recur", "text": "Any text", "number": "A number"}


def _definition(form: Form, **ticks: bool | None) -> NewField:
    lists = {
        name: [line for line in form.text(name).splitlines() if line.strip()] for name in _LISTS
    }
    return form.parse(NewField, **lists, **{name: bool(form.text(name)) for name in _TICKS} | ticks)


def _free_name(label: str, taken: Collection[str]) -> str:
    """`Delivery note` gives `delivery_note`."""
    letters = unicodedata.normalize("NFKD", label.casefold()).encode("ascii", "ignore").decode()
    stem = re.sub(r"[^a-z0-9]+", "_", letters).lstrip("_0123456789")[:36].rstrip("_") or "field"
    names = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
    return next(name for name in names if name not in taken)


def _list(request: Request, database: Database, form: Form) -> Response:
    with database.read() as connection:
        fields, defined = offered_fields(connection), all_fields(connection)
    return render(request, "fields.html", form=form, fields=fields, defined=defined, kinds=_KINDS)


def _editor(request: Request, database: Database, name: str, form: Form | None = None) -> Response:
    with database.read() as connection:
        field = get_field(connection, name)
    stored = field.model_dump() | {each: "\n".join(getattr(field, each)) for each in _LISTS}
    return render(request, "field_edit.html", form=form or Form(stored), field=field, kinds=_KINDS)


@router.get("/fields")
def fields_page(request: Request, database: TheDatabase) -> Response:
    return _list(request, database, Form({"kind": "choice"}))


@router.post("/fields")
def add(request: Request, form: Posted, caller: Supervisor, database: TheDatabase) -> Response:
    with form.catching():
        # Unticked, its label decides.
        new = _definition(form, names_supplier=bool(form.text("names_supplier")) or None)
        with database.write() as connection:
            set_field(connection, _free_name(new.label, all_fields(connection)), new, caller.name)
        return redirect(request, "/fields", f"The field {new.label} is added.")
    return _list(request, database, form)


@router.get("/fields/{name}")
def edit_page(
    request: Request, name: FieldName, _caller: Supervisor, database: TheDatabase
) -> Response:
    return _editor(request, database, name)


@router.post("/fields/{name}")
def edit(
    request: Request, name: FieldName, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        new = _definition(form)
        with unless_changed(request, name, *_CHANGES), database.write() as connection:
            get_field(connection, name)
            set_field(connection, name, new, caller.name)
        return redirect(request, "/fields", f"The field {new.label} is saved.")
    return _editor(request, database, name, form)


@router.post("/fields/{name}/delete")
def delete(
    request: Request, name: FieldName, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    with form.catching():
        with unless_changed(request, name, *_CHANGES), database.write() as connection:
            field = delete_field(connection, name, caller.name)
        return redirect(request, "/fields", f"The field {field.label} is deleted.")
    return _list(request, database, form)
