"""Defining the plant's own fields, and checking the values that are given for them."""

from collections.abc import Mapping
from functools import cached_property

from sqlalchemy import Connection, select

from app.core.errors import BadInput, Conflict, NotFound
from app.foundation.access.audit import record_change
from app.rules.schemas.fields import MAX_FIELDS, NewField, PlantField
from app.standards.fields.tables import field_values, plant_fields

_ALL = select(plant_fields).order_by(plant_fields.c.name)


def all_fields(connection: Connection) -> dict[str, PlantField]:
    """By name, retired ones too."""
    return {name: PlantField(name=name, **stored) for name, stored in connection.execute(_ALL)}


def get_field(connection: Connection, name: str) -> PlantField:
    if (field := all_fields(connection).get(name)) is None:
        raise NotFound(f"There is no field '{name}'.")
    return field


def set_field(connection: Connection, name: str, new: NewField, actor: str) -> PlantField:
    """Define a field, or change it. Its values stay, whatever its label becomes."""
    others = all_fields(connection)
    before = others.pop(name, None)
    if len(others) >= MAX_FIELDS:
        raise Conflict(f"A plant can have {MAX_FIELDS} fields at most.")
    supplier = next((each for each in others.values() if each.names_supplier), None)
    if new.names_supplier and supplier:
        raise BadInput.at("names_supplier", f"the field '{supplier.label}' does that already")
    names_supplier = new.names_supplier
    if names_supplier is None:
        guess = supplier is None and new.sounds_like_supplier(name)
        names_supplier = before.names_supplier if before else guess
    field = PlantField(name=name, **new.model_dump() | {"names_supplier": names_supplier})
    _refuse_shared_heading(field, others)
    if before and _is_in_use(connection, name):
        _refuse_change_of_meaning(before, field)
    if field != before:
        definition = field.model_dump(mode="json", exclude={"name"})
        connection.execute(plant_fields.delete().filter_by(name=name))
        connection.execute(plant_fields.insert(), {"name": name, "definition": definition})
        record_change(
            connection, actor, "field.changed" if before else "field.created", name, definition
        )
    return field


def delete_field(connection: Connection, name: str, actor: str) -> PlantField:
    field = get_field(connection, name)
    if _is_in_use(connection, name):
        raise Conflict(f"'{field.label}' has values, so it cannot be deleted. Retire it instead.")
    connection.execute(plant_fields.delete().filter_by(name=name))
    record_change(connection, actor, "field.deleted", name, {"label": field.label})
    return field


class FieldBook:
    """Checks and spells values. It remembers what it has read, so make one for each transaction."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._spellings: dict[tuple[str, str], str | None] = {}

    @cached_property
    def fields(self) -> dict[str, PlantField]:
        return all_fields(self._connection)

    def checked(self, given: Mapping[str, str]) -> dict[str, str]:
        """Raises BadInput. What is retired is still taken: a reading may have waited in a spool."""
        return {name: self._spelt(name, value) for name, value in given.items()}

    def put_in_use(self, values: Mapping[str, str]) -> dict[str, str]:
        """Note checked values as in use, and return them as they are spelt from now on."""
        spelt = self.checked(values)
        for name, value in spelt.items():
            if self._spellings[key := (name, value.casefold())] is None:
                row = {"name": name, "folded": key[1], "value": value}
                self._connection.execute(field_values.insert(), row)
                self._spellings[key] = value
        return spelt

    def supplier_in(self, values: Mapping[str, str]) -> str | None:
        return next((v for name, v in values.items() if self.fields[name].names_supplier), None)

    def _spelt(self, name: str, given: str) -> str:
        """`acme` is the `ACME` that is in use, or two groups would stand for one supplier."""
        if (field := self.fields.get(name)) is None:
            known = ", ".join(self.fields) or "none"
            raise BadInput.at("fields", f"there is no field '{name}'; the plant has {known}")
        try:
            value = field.normalised(given)
        except ValueError:
            raise BadInput.at("fields", f"{field.label} takes a number, not '{given}'") from None
        if (key := (name, value.casefold())) not in self._spellings:
            known_as = select(field_values.c.value).filter_by(name=name, folded=key[1])
            self._spellings[key] = self._connection.scalar(known_as)
        offered = (each for each in field.choices if each.casefold() == key[1])
        return self._spellings[key] or next(offered, value)


def _is_in_use(connection: Connection, name: str) -> bool:
    return bool(connection.scalar(select(field_values.c.value).filter_by(name=name).limit(1)))


def _refuse_shared_heading(field: PlantField, others: Mapping[str, PlantField]) -> None:
    own = {each.casefold() for each in (field.label, *field.headings)}
    for other in others.values():
        theirs = (other.label, *other.headings)
        if not other.retired and (shared := [each for each in theirs if each.casefold() in own]):
            raise BadInput.at("headings", f"'{shared[0]}' fills the field '{other.label}' already")


def _refuse_change_of_meaning(before: PlantField, after: PlantField) -> None:
    if (before.kind == "number") != (after.kind == "number"):
        raise Conflict(f"'{before.label}' has values, so it cannot change between number and text.")
    if before.names_supplier != after.names_supplier:
        raise Conflict(f"'{before.label}' has values, so whether it names the supplier is fixed.")
