"""Typed errors. The API answers them as problem details; the command line prints them."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

from pydantic import BaseModel

_ERRORS_IN_SUMMARY = 5
_ERRORS_LISTED = 50


class FieldError(BaseModel):
    field: str
    message: str


class PaintQCError(Exception):
    """An error whose message is fit to show to a user."""

    status: ClassVar[int] = 500
    kind: ClassVar[str] = "internal"
    title: ClassVar[str] = "Internal error"
    headers: Mapping[str, str] = {}

    def __init__(self, detail: str, errors: Iterable[FieldError] = ()) -> None:
        super().__init__(detail)
        self.errors = list(errors)
        # For an operator: without the field's name, and a `Phrase` if it was given as one.
        self.words = detail


class BadInput(PaintQCError):
    status, kind, title = 422, "bad-input", "Bad input"

    @classmethod
    def at(cls, field: str, message: str) -> "BadInput":
        error = cls(f"{field}: {message}", [FieldError(field=field, message=message)])
        error.words = message
        return error

    @classmethod
    def from_validation(cls, found: Iterable[Mapping[str, Any]], source: str = "") -> "BadInput":
        """Word pydantic's errors. The offending values are left out: they may be huge, or NaN."""
        errors = [_field_error(error) for error in found]
        parts = [f"{e.field}: {e.message}" if e.field else e.message for e in errors]
        summary = "; ".join(parts[:_ERRORS_IN_SUMMARY])
        if len(parts) > _ERRORS_IN_SUMMARY:
            summary += f"; and {len(parts) - _ERRORS_IN_SUMMARY} more"
        return cls(f"{source}: {summary}" if source else summary, errors[:_ERRORS_LISTED])


def _field_error(error: Mapping[str, Any]) -> FieldError:
    field = ".".join(str(step) for step in error["loc"] if step != "[key]")
    return FieldError(field=field, message=error["msg"].removeprefix("Value error, "))


class Unauthenticated(PaintQCError):
    status, kind, title = 401, "unauthenticated", "Not signed in"
    headers: Mapping[str, str] = {"WWW-Authenticate": "Bearer"}


class Forbidden(PaintQCError):
    status, kind, title = 403, "forbidden", "Not allowed"


class NotFound(PaintQCError):
    status, kind, title = 404, "not-found", "Not found"


class Conflict(PaintQCError):
    status, kind, title = 409, "conflict", "Conflict"


class StaleVersion(Conflict):
    kind, title = "stale-version", "Changed by someone else"


class KeyReused(PaintQCError):
    status, kind, title = 422, "idempotency-key-reused", "Idempotency key reused"


class TooLarge(PaintQCError):
    status, kind, title = 413, "too-large", "Too large"


class Unavailable(PaintQCError):
    status, kind, title = 503, "unavailable", "Temporarily unavailable"
    headers: Mapping[str, str] = {"Retry-After": "2"}
