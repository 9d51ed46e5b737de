"""The values that a field has in use, for people to pick from."""

from sqlalchemy import Connection, exists, select

from app.core.paging import Page, page_of
from app.records.inspections.tables import inspection_fields
from app.rules.schemas.fields import ValueQuery
from app.standards.fields.store import get_field
from app.standards.fields.tables import field_values

_known, _used = field_values.c, inspection_fields.c
# A slip that has been corrected on every reading is no longer in use.
_IN_USE = exists().where(_used.name == _known.name, _used.value == _known.value)


def values_in_use(connection: Connection, name: str, query: ValueQuery) -> Page[str]:
    """Those that some reading has, in alphabetical order."""
    get_field(connection, name)
    statement = select(_known.value).filter_by(name=name).where(_IN_USE).order_by(_known.folded)
    if query.starts_with:
        start = query.starts_with.casefold()
        statement = statement.where(_known.folded.startswith(start, autoescape=True))
    if query.after:
        statement = statement.where(_known.folded > query.after.casefold())
    return page_of(connection.scalars(statement.limit(query.limit + 1)).all(), query.limit, str)
