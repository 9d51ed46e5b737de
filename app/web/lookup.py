"""Small reads that fill search boxes and drop-down lists."""

from sqlalchemy import Connection, exists, func, select

from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.tables import inspection_fields, inspections
from app.records.inspections.timeline import without_index
from app.rules.schemas.fields import QUERY_PREFIX
from app.standards.fields.tables import field_values, plant_fields
from app.standards.masters.store import MASTERS

# No index helps with a piece of a name, so that search looks this far back and no further.
SEARCHED_INSPECTIONS = 20_000
MOST_SUGGESTIONS = 12
_SEARCHED = ("part", "batch")


def master_codes(connection: Connection) -> list[str]:
    return MASTERS.names(connection)


def _is_known(connection: Connection, field: str, name: str, standing: bool = False) -> bool:
    statement = select(inspections.c.id).where(inspections.c[field] == name).limit(1)
    if standing:
        statement = statement.where(without_index(NOT_VOIDED))
    return connection.scalar(statement) is not None


def find_names(connection: Connection, field: str, piece: str) -> list[str]:
    """Recent values of "part" or "batch" that contain a piece, such as the end of a VIN.

    It gives one more than a page suggests, so that the page can say that there are more.
    """
    newest = select(inspections.c[field]).order_by(inspections.c.id.desc())
    name = newest.limit(SEARCHED_INSPECTIONS).subquery().c[field]
    matching = select(name).where(name.icontains(piece, autoescape=True)).distinct()
    return list(connection.scalars(matching.order_by(name.desc()).limit(MOST_SUGGESTIONS + 1)))


def find_field_values(connection: Connection, text: str, by_piece: bool) -> list[tuple[str, str]]:
    """(filter, value), as in ("field.note", "DN-7"). A whole value is found at any age."""
    known, used, defined = field_values.c, inspection_fields.c, select(plant_fields.c.name)
    in_use = exists().where(used.name == known.name, used.value == known.value)
    whole = select(known.name, known.value).filter_by(folded=text.casefold())
    found = connection.execute(whole.where(known.name.in_(defined), in_use)).all()
    if by_piece and not found:
        newest = connection.scalar(select(func.max(inspections.c.id))) or 0
        alike = select(used.name, used.value).where(
            used.inspection_id > newest - SEARCHED_INSPECTIONS,
            without_index(used.name.in_(defined), used.value.icontains(text, autoescape=True)),
        )
        found = connection.execute(alike.distinct().limit(MOST_SUGGESTIONS + 1)).all()
    return sorted((QUERY_PREFIX + name, value) for name, value in found)


def find_parts_and_lots(connection: Connection, text: str) -> list[tuple[str, str]]:
    """("part" or "batch", name). A whole name is found at any age."""
    exact = [(field, text) for field in _SEARCHED if _is_known(connection, field, text)]
    # A name whose readings were all voided or moved is most likely a slip for a longer one.
    if any(_is_known(connection, field, text, standing=True) for field, _ in exact):
        return exact
    alike = [(field, name) for field in _SEARCHED for name in find_names(connection, field, text)]
    return list(dict.fromkeys([*exact, *alike]))
