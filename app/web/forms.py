"""A form's values and errors, so that a refused form comes back as it was typed."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from pydantic import BaseModel, ValidationError
from starlette.datastructures import ImmutableMultiDict

from app.core.errors import BadInput, PaintQCError, Unauthenticated

Parsed = TypeVar("Parsed", bound=BaseModel)


class Form:
    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._values: ImmutableMultiDict[str, Any] = ImmutableMultiDict(values or {})
        self.error: PaintQCError | None = None

    def text(self, name: str) -> str:
        value = self._values.get(name)
        return str(value) if isinstance(value, str | int | float) else ""

    def texts(self, name: str) -> list[str]:
        return [value for value in self._values.getlist(name) if isinstance(value, str)]

    def number(self, name: str) -> float | None:
        """None for an empty field."""
        text = self.text(name).strip()
        try:
            return float(text) if text else None
        except ValueError:
            raise BadInput.at(name, "must be a number, such as 1.5") from None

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


async def _posted(request: Request) -> Form:
    return Form(await request.form())


Posted = Annotated[Form, Depends(_posted)]
