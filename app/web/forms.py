"""A form's values and errors, so that a refused form comes back as it was typed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData, ImmutableMultiDict

from app.core.errors import BadInput, PaintQCError, Unauthenticated

# The largest plan has more than the parser allows by default.
_MOST_FIELDS = 5000

Parsed = TypeVar("Parsed", bound=BaseModel)


def number_in(text: str, field: str) -> float | None:
    """None for an empty field."""
    try:
        return float(text) if text.strip() else None
    except ValueError:
        raise BadInput.at(field, "must be a number, such as 1.5") from None


def number_text(value: float | None) -> str:
    """Exact, so that saving an untouched field changes nothing."""
    return "" if value is None else repr(value).removesuffix(".0")


class Form:
    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._values: ImmutableMultiDict[str, Any] = ImmutableMultiDict(values or {})
        self.error: PaintQCError | None = None

    @classmethod
    def with_rows(cls, values: Mapping[str, Any], **groups: Sequence[Mapping[str, str]]) -> "Form":
        cells = [
            (f"{group}.{column}", text)
            for group, rows in groups.items()
            for row in rows
            for column, text in row.items()
        ]
        return cls(ImmutableMultiDict([*values.items(), *cells]))

    def text(self, name: str) -> str:
        value = self._values.get(name)
        return str(value) if isinstance(value, str | int | float) else ""

    def texts(self, name: str) -> list[str]:
        return [value for value in self._values.getlist(name) if isinstance(value, str)]

    def items(self) -> list[tuple[str, Any]]:
        return self._values.multi_items()

    def rows(self, group: str, *columns: str) -> list[dict[str, str]]:
        """A table's rows, from fields named GROUP.COLUMN that each row repeats."""
        cells = zip_longest(*(self.texts(f"{group}.{name}") for name in columns), fillvalue="")
        return [dict(zip(columns, row, strict=True)) for row in cells]

    def number(self, name: str) -> float | None:
        return number_in(self.text(name), name)

    def changed(self, values: Mapping[str, Any]) -> "Form":
        """A copy, with its error, in which some fields have other values."""
        kept = [pair for pair in self._values.multi_items() if pair[0] not in values]
        copy = Form(ImmutableMultiDict([*kept, *values.items()]))
        copy.error = self.error
        return copy

    def parse(self, model: type[Parsed], /, **given: Any) -> Parsed:
        """Fill a model from the fields of the same names that are not empty, and from `given`."""
        typed = {name: self.text(name) for name in model.model_fields if self.text(name).strip()}
        return model.model_validate(typed | given)

    def error_at(self, name: str) -> str:
        errors = self.error.errors if self.error else []
        return "; ".join(error.message for error in errors if error.field == name)

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Keep a refusal for the page to show. Open it outside `database.write()`."""
        try:
            yield
        except ValidationError as error:
            self.error = BadInput.from_validation(error.errors())
        except Unauthenticated:
            raise
        except PaintQCError as error:
            self.error = error


async def posted_fields(request: Request) -> FormData:
    return await request.form(max_fields=_MOST_FIELDS)


async def _posted(request: Request) -> Form:
    return Form(await posted_fields(request))


Posted = Annotated[Form, Depends(_posted)]
