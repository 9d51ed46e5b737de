"""The base model and the field types that every capability's schemas use."""

import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Annotated

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    WrapValidator,
)


class Model(BaseModel):
    """Refuses unknown fields: a misspelt limit must not be silently ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


_set_moment: ContextVar[datetime | None] = ContextVar("set_moment", default=None)


def utc_now() -> datetime:
    return _set_moment.get() or datetime.now(UTC)


@contextmanager
def settable_clock() -> Iterator[Callable[[datetime], object]]:
    """Give a function that sets what `utc_now` returns in this thread, until the block ends.

    It dates simulated history. No route or setting may lead here: a plant must not backdate.
    """
    before = _set_moment.set(None)
    try:
        yield _set_moment.set
    finally:
        _set_moment.reset(before)


def _one_line(text: str) -> str:
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in text):
        raise ValueError("must not contain control characters")
    return text


def _lines(text: str) -> str:
    _one_line("".join(text.split()))
    return text


def _path_segment(text: str) -> str:
    if "/" in text or text in (".", ".."):
        raise ValueError("must not contain '/' or be only dots, as it is part of a URL")
    return text


def _plausible_utc(moment: datetime) -> datetime:
    if not 1970 <= moment.year < 2200:
        raise ValueError("must lie between the years 1970 and 2200")
    return moment.astimezone(UTC)


def _as_given(given: object, validate: Callable[[object], str]) -> object:
    text = validate(given)
    return given if given == text else text


# pydantic makes plain text of a `Phrase`, unless the field has this.
KEEP_PHRASE = WrapValidator(_as_given)
Sentence = Annotated[str, KEEP_PHRASE]
Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=120),
    AfterValidator(_one_line),
]
Code = Annotated[Name, AfterValidator(_path_segment)]
Text = Annotated[
    str, StringConstraints(strip_whitespace=True, max_length=2000), AfterValidator(_lines)
]
Time = Annotated[AwareDatetime, AfterValidator(_plausible_utc)]
# Strict, so that true and "1.5" are not taken for numbers.
Number = Annotated[float, Field(strict=True)]
# Bounded by what the databases' integer columns hold.
Id = Annotated[int, Field(ge=1, le=2**53)]
Version = Annotated[int, Field(ge=1, le=2**31 - 1)]
