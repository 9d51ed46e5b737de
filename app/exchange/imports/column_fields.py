"""Making a field of the plant's own out of a file's column."""

import re
import unicodedata
from collections.abc import Collection
from itertools import count

from app.exchange.imports.schemas import ImportReport
from app.foundation.database.database import Database
from app.rules.schemas.fields import NewField, PlantField
from app.standards.fields.store import all_fields, set_field

_MOST_CHOICES = 20


def define_from_column(database: Database, heading: str, actor: str) -> PlantField:
    """A text field with the heading as its label. If there is one already, that is returned."""
    new = NewField(label=heading)
    with database.write() as connection:
        fields = all_fields(connection)
        for field in fields.values():
            if field.label.casefold() == new.label.casefold() and not field.retired:
                return field
        return set_field(connection, _free_name(new.label, fields), new, actor)


def settle_kind(database: Database, field: PlantField, report: ImportReport, actor: str) -> None:
    """A text field becomes a choice if its column has a few values that recur."""
    values = [item.fields[field.name] for item in report.items if field.name in item.fields]
    if field.kind == "text" and 0 < len(set(values)) <= min(_MOST_CHOICES, len(values) / 2):
        choice = NewField(**field.model_dump(exclude={"name"}) | {"kind": "choice"})
        with database.write() as connection:
            set_field(connection, field.name, choice, actor)


def _free_name(label: str, taken: Collection[str]) -> str:
    letters = unicodedata.normalize("NFKD", label.casefold()).encode("ascii", "ignore").decode()
    stem = re.sub(r"^[^a-z]+", "", "-".join(re.findall(r"[a-z0-9]+", letters)))[:36] or "field"
    names = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
    return next(name for name in names if name not in taken)
