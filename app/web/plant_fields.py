"""The plant's own fields in filters and forms. `templates/own_fields.html` draws them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from sqlalchemy import Connection

from app.core.errors import BadInput
from app.records.fields.values import values_in_use
from app.rules.schemas.fields import QUERY_PREFIX, FieldCorrection, ValueQuery
from app.standards.fields.store import all_fields
from app.web.forms import Form

_MOST_OFFERED = 100
_ENTRY, _AS_OPENED = "fields.", "was."


@dataclass(frozen=True)
class OfferedField:
    name: str
    label: str
    retired: bool
    in_use: list[str]
    # Too many values are in use to list them all, so a filter must be typed.
    has_more: bool
    suggestions: list[str]

    @property
    def filter_name(self) -> str:
        return QUERY_PREFIX + self.name

    @property
    def entry_name(self) -> str:
        return _ENTRY + self.name


def offered_fields(connection: Connection) -> list[OfferedField]:
    """By label, retired ones too."""
    offered = []
    for field in sorted(all_fields(connection).values(), key=lambda it: it.label.casefold()):
        used = values_in_use(connection, field.name, ValueQuery(limit=_MOST_OFFERED))
        retired = {each.casefold() for each in field.retired_choices}
        known = {each.casefold(): each for each in (*field.choices, *used.items)}
        suggestions = [value for folded, value in known.items() if folded not in retired]
        offered.append(
            OfferedField(
                field.name, field.label, field.retired, used.items, bool(used.next), suggestions
            )
        )
    return offered


def entered_fields(form: Form) -> dict[str, str]:
    """By name. One that was left empty has empty text."""
    names = (name for name, _ in form.items() if name.startswith(_ENTRY))
    return {name.removeprefix(_ENTRY): form.text(name).strip() for name in names}


def correction_form(values: Mapping[str, Collection[str]]) -> Form:
    """A field in which a body's readings differ starts empty."""
    single = {name: next(iter(own)) for name, own in values.items() if len(own) == 1}
    return Form({at + name: text for name, text in single.items() for at in (_ENTRY, _AS_OPENED)})


def correction_in(form: Form) -> dict[str, str | None]:
    """Only what was changed on the page, so that the rest stays as it is by now."""
    entered = entered_fields(form)
    changed = {name: text for name, text in entered.items() if text != form.text(_AS_OPENED + name)}
    if not changed:
        raise BadInput("No field was changed.")
    return form.parse(FieldCorrection, fields=changed).fields
