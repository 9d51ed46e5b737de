"""Column mappings, saved under a name for everyone who imports."""

from sqlalchemy import Connection, select

from app.core.errors import NotFound
from app.core.paging import Page, page_of
from app.core.schema import utc_now
from app.exchange.imports.schemas import MappingQuery, SavedMapping
from app.exchange.imports.tables import column_mappings
from app.files.options import ReadOptions
from app.foundation.access.audit import record_change

_name = column_mappings.c.name


def save_mapping(
    connection: Connection, name: str, options: ReadOptions, actor: str
) -> SavedMapping:
    document = options.model_dump(mode="json", exclude_defaults=True)
    connection.execute(column_mappings.delete().where(_name == name))
    row = {"name": name, "options": document, "saved_at": utc_now(), "saved_by": actor}
    connection.execute(column_mappings.insert(), row)
    record_change(connection, actor, "mapping.saved", name, document)
    return SavedMapping.model_validate(row)


def get_mapping(connection: Connection, name: str) -> SavedMapping:
    row = connection.execute(select(column_mappings).where(_name == name)).mappings().first()
    if row is None:
        raise NotFound(f"There is no column mapping called '{name}'.")
    return SavedMapping(**row)


def list_mappings(connection: Connection, query: MappingQuery) -> Page[SavedMapping]:
    statement = select(column_mappings).order_by(_name).limit(query.limit + 1)
    if query.after:
        statement = statement.where(_name > query.after)
    found = [SavedMapping(**row) for row in connection.execute(statement).mappings()]
    return page_of(found, query.limit, lambda mapping: mapping.name)


def delete_mapping(connection: Connection, name: str, actor: str) -> None:
    options = get_mapping(connection, name).options.model_dump(mode="json", exclude_defaults=True)
    connection.execute(column_mappings.delete().where(_name == name))
    record_change(connection, actor, "mapping.deleted", name, options)
