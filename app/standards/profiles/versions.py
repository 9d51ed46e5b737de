"""Tables of versions, in which a thing is the row with its highest version."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

from sqlalchemy import Connection, Select, Table, bindparam, func, select

from app.core.errors import Conflict, NotFound, StaleVersion
from app.core.paging import NamePaging, Page, VersionPaging, page_of
from app.core.schema import Model
from app.rules.schemas.retiring import StandardQuery

Thing = TypeVar("Thing", bound=Model)


@dataclass(frozen=True)
class Versions(Generic[Thing]):
    """`called` completes "There is no ... 'KEY'"."""

    table: Table
    key: str
    schema: type[Thing]
    called: str

    @cached_property
    def newest(self) -> Select[Any]:
        """Takes the parameter that is named like the key column."""
        wanted = self.table.c[self.key] == bindparam(self.key)
        return select(self.table).where(wanted).order_by(self.table.c.version.desc()).limit(1)

    def find(self, connection: Connection, key: str) -> Thing | None:
        row = connection.execute(self.newest, {self.key: key}).mappings().first()
        return self.schema(**row) if row else None

    def get(self, connection: Connection, key: str, version: int | None = None) -> Thing:
        """The latest version, unless one is named."""
        statement = self.newest if version is None else self._in_version
        row = connection.execute(statement, {self.key: key, "version": version}).mappings().first()
        if row is None:
            which = "" if version is None else f" in version {version}"
            raise NotFound(f"There is no {self.called} '{key}'{which}.")
        return self.schema(**row)

    def last_in_use(self, connection: Connection, key: str) -> Thing | None:
        """The latest version, or the one before if that only retired it."""
        row = connection.execute(self._last_in_use, {self.key: key}).mappings().first()
        return self.schema(**row) if row else None

    def refuse_existing(self, connection: Connection, key: str) -> None:
        if found := self.find(connection, key):
            retired = dict(found)["retired"]
            advice = "restore it, as it is retired" if retired else "add a version to change it"
            raise Conflict(f"A {self.called} '{key}' exists; {advice}.")

    def get_to_change(self, connection: Connection, key: str, based_on: int) -> Thing:
        current = self.get(connection, key)
        fields = dict(current)
        if fields["retired"]:
            raise Conflict(f"'{key}' is retired. Restore it, then make your change.")
        if based_on != fields["version"]:
            raise StaleVersion(
                f"'{key}' is at version {fields['version']}, saved by {fields['created_by']}, not "
                f"at {based_on}. Look at that version, then make your change again."
            )
        return current

    def page(self, connection: Connection, paging: NamePaging) -> Page[Thing]:
        """The latest version of each, by key: of those in use, unless the query says otherwise."""
        retired = isinstance(paging, StandardQuery) and paging.retired
        statement = self._latest_of_each(retired).limit(paging.limit + 1)
        if paging.after:
            statement = statement.where(self.table.c[self.key] > paging.after)
        found = list(self._read(connection, statement))
        return page_of(found, paging.limit, lambda thing: getattr(thing, self.key))

    def all(self, connection: Connection, retired: bool = False) -> dict[str, Thing]:
        found = self._read(connection, self._latest_of_each(retired))
        return {getattr(thing, self.key): thing for thing in found}

    def names(self, connection: Connection, retired: bool = False) -> list[str]:
        keys = self._latest_of_each(retired).with_only_columns(self.table.c[self.key])
        return list(connection.scalars(keys))

    def history(self, connection: Connection, key: str, paging: VersionPaging) -> Page[Thing]:
        """Newest first."""
        self.get(connection, key)
        statement = self.newest.params({self.key: key}).limit(paging.limit + 1)
        if paging.after:
            statement = statement.where(self.table.c.version < paging.after)
        found = list(self._read(connection, statement))
        return page_of(found, paging.limit, lambda thing: dict(thing)["version"])

    def insert(self, connection: Connection, thing: Thing) -> None:
        row: Mapping[str, Any] = thing.model_dump(mode="json", exclude_none=True)
        connection.execute(self.table.insert(), {**row, "created_at": dict(thing)["created_at"]})

    @cached_property
    def _in_version(self) -> Select[Any]:
        return self.newest.where(self.table.c.version == bindparam("version"))

    @cached_property
    def _last_in_use(self) -> Select[Any]:
        return self.newest.filter_by(retired=False)

    def _latest_of_each(self, retired: bool) -> Select[Any]:
        key, others = self.table.c[self.key], self.table.alias()
        latest = select(func.max(others.c.version)).where(others.c[self.key] == key)
        is_latest = self.table.c.version == latest.scalar_subquery()
        return select(self.table).where(is_latest).filter_by(retired=retired).order_by(key)

    def _read(self, connection: Connection, statement: Select[Any]) -> Iterator[Thing]:
        return (self.schema(**row) for row in connection.execute(statement).mappings())
