"""Keyset paging: a page costs the same however deep it lies."""

from collections.abc import Callable, Sequence
from typing import Annotated, Generic, TypeVar

from pydantic import BaseModel, Field

from app.core.schema import Id, Model, Name, Version

Item = TypeVar("Item")
Limit = Annotated[int, Field(ge=1, le=1000, description="The most items to return.")]
DEFAULT_LIMIT = 100


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = Field(description="Pass as `after` for the next page; null on the last.")


class IdPaging(Model):
    limit: Limit = DEFAULT_LIMIT
    after: Id | None = None


class NamePaging(Model):
    limit: Limit = DEFAULT_LIMIT
    after: Name | None = None


class VersionPaging(Model):
    limit: Limit = DEFAULT_LIMIT
    after: Version | None = None


class TimePaging(Model):
    limit: Limit = DEFAULT_LIMIT
    after: str | None = Field(None, pattern=r"^-?[0-9]{1,16}_[0-9]{1,16}$")


def page_of(found: Sequence[Item], limit: int, cursor: Callable[[Item], object]) -> Page[Item]:
    """Cut a page from a query for `limit + 1` items; the extra one shows that more follow."""
    items = list(found[:limit])
    return Page(items=items, next=str(cursor(items[-1])) if len(found) > limit else None)
