"""Small reads that fill search boxes and drop-down lists."""

from sqlalchemy import Connection, select

from app.inspections.tables import inspections
from app.masters.tables import master_versions

# No index helps with a piece of a name, so that search looks this far back and no further.
SEARCHED_INSPECTIONS = 20_000
_MOST_MATCHES = 12
_SEARCHED = ("part", "batch")


def master_codes(connection: Connection) -> list[str]:
    code = master_versions.c.code
    return list(connection.scalars(select(code).distinct().order_by(code)))


def find_parts_and_lots(connection: Connection, text: str) -> list[tuple[str, str]]:
    """("part" or "batch", name). Whole names at any age; pieces, such as a VIN's end, if recent."""
    exact = [
        (field, text)
        for field in _SEARCHED
        if connection.scalar(select(inspections.c.id).where(inspections.c[field] == text).limit(1))
    ]
    if exact:
        return exact
    recent = (
        select(inspections.c.part, inspections.c.batch)
        .order_by(inspections.c.id.desc())
        .limit(SEARCHED_INSPECTIONS)
        .subquery()
    )
    return [
        (field, name)
        for field in _SEARCHED
        for name in connection.scalars(
            select(recent.c[field])
            .where(recent.c[field].icontains(text, autoescape=True))
            .distinct()
            .order_by(recent.c[field].desc())
            .limit(_MOST_MATCHES)
        )
    ]
