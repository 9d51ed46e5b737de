from typing import Annotated

from fastapi import Path

from app.core.paging import Page
from app.foundation.access.guard import Reader, Supervisor
from app.foundation.api.dependencies import TheDatabase
from app.foundation.api.routing import api_router
from app.rules.schemas.fields import FieldName, NewField, PlantField
from app.standards.fields import store

router = api_router("Fields")

NameOfField = Annotated[FieldName, Path(examples=["line"])]


@router.get("/fields")
def list_fields(_caller: Reader, database: TheDatabase) -> Page[PlantField]:
    """The plant's own fields, by name, retired ones too."""
    with database.read() as connection:
        return Page(items=list(store.all_fields(connection).values()), next=None)


@router.get("/fields/{name}")
def get_field(name: NameOfField, _caller: Reader, database: TheDatabase) -> PlantField:
    """One field's definition."""
    with database.read() as connection:
        return store.get_field(connection, name)


@router.put("/fields/{name}")
def set_field(
    name: NameOfField, new: NewField, caller: Supervisor, database: TheDatabase
) -> PlantField:
    """Define a field, or change or retire it. Its name is fixed, and its label can change."""
    with database.write() as connection:
        return store.set_field(connection, name, new, caller.name)


@router.delete("/fields/{name}")
def delete_field(
    name: Annotated[FieldName, Path(examples=["unused"])], caller: Supervisor, database: TheDatabase
) -> PlantField:
    """Delete a field that has never had a value. Any other can only be retired."""
    with database.write() as connection:
        return store.delete_field(connection, name, caller.name)
