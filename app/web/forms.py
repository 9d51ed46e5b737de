"""A form's values and errors, so that a refused form comes back as it was typed."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from typing import Annotated, Any, TypeVar, get_args

from fastapi import Depends, Request
from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData, ImmutableMultiDict

from app.core.errors import BadInput, PaintQCError, Unauthenticated
from app.web.wording import in_screen_words, plain

FORM_ID = "form_id"
# The largest plan has more than the parser allows by default.
_MOST_FIELDS = 5000
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")

Parsed = TypeVar("Parsed", bound=BaseModel)


def number_in(text: str, field: str) -> float | None:
    """With a decimal comma or point. None for an empty field."""
    text = text.strip().replace("−", "-")
    if not text:
        return None
    if not _NUMBER.fullmatch(text):
        raise BadInput.at(field, "must be a number, such as 1.5 or 1,5")
    if "," in text:
        _refuse_thousands(text, field)
    return float(text.replace(",", "."))


def _refuse_thousands(text: str, field: str) -> None:
    if found := _MAYBE_THOUSANDS.fullmatch(text):
        whole, fraction = text.replace(found[1], ""), number_text(float(text.replace(",", ".")))
        raise BadInput.at(field, f"can be read in two ways: write {whole} or {fraction}")


def _plain_types(annotation: Any) -> set[type]:
    """The classes in a field's annotation, whatever unions and constraints wrap them."""
    if isinstance(annotation, type):
        return {annotation} - {type(None)}
    return {kind for part in get_args(annotation) for kind in _plain_types(part)}


def number_text(value: float | None) -> str:
    """Exact, so that saving an untouched field changes nothing."""
    return "" if value is None else repr(value).removesuffix(".0")


class Form:
    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._values: ImmutableMultiDict[str, Any] = ImmutableMultiDict(values or {})
        self.error: PaintQCError | None = None
        # By field name. The page fills it in as it draws the fields.
        self.labels: dict[str, str] = {}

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
        copy.error, copy.labels = self.error, self.labels
        return copy

    def parse(self, model: type[Parsed], /, **given: Any) -> Parsed:
        """Fill a model from the fields of the same names that are not empty, and from `given`."""
        typed = {
            name: self._typed(name, _plain_types(field.annotation))
            for name, field in model.model_fields.items()
            if name not in given and self.text(name).strip()
        }
        try:
            return model.model_validate(typed | given)
        except ValidationError as error:
            raise BadInput.from_validation(error.errors()) from None

    def _typed(self, name: str, kinds: set[type]) -> str | float | None:
        if kinds == {int}:
            _refuse_thousands(self.text(name).strip(), name)
        return self.number(name) if kinds == {float} else self.text(name)

    def complaint(self) -> str:
        """Why the form was refused, in the words of its page."""
        error = self.error
        return in_screen_words(str(error), error.errors, self.labels) if error else ""

    def error_at(self, name: str) -> str:
        errors = self.error.errors if self.error else []
        own = [each for each in errors if re.sub(r"\.[0-9]+$", "", each.field) == name]
        return "; ".join(dict.fromkeys(plain(each.message, self.labels) for each in own))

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
