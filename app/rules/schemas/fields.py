"""The plant's own fields, such as a paint line or a delivery note, and why a reading was taken."""

import math
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, StrictBool, model_validator

from app.core.paging import DEFAULT_LIMIT, Limit
from app.core.schema import Model, Name

MAX_FIELDS = 50
# In a query, `field.line=2` asks for the field `line`.
QUERY_PREFIX = "field."
_NAME = r"[a-z][a-z0-9_-]{0,39}"
_SUPPLIER_WORDS = {"supplier", "vendor", "lieferant", "proveedor", "fournisseur", "供应商"}


class Purpose(StrEnum):
    """Only `production` readings make bodies, and count in yield and drift alarms."""

    PRODUCTION = "production"
    INCOMING = "incoming"
    PAINT_BATCH = "paint-batch"
    TRIAL = "trial"


def _as_text(given: object) -> object:
    """A number is welcome, and empty text is no value."""
    if isinstance(given, int | float) and not isinstance(given, bool):
        return plain_number(given) if math.isfinite(given) else given
    return None if isinstance(given, str) and not given.strip() else given


def _without_empty(given: object) -> object:
    if not isinstance(given, dict):
        return given
    return {name: text for name, value in given.items() if (text := _as_text(value)) is not None}


FieldName = Annotated[str, Field(pattern=f"^{_NAME}$")]
FieldValues = Annotated[
    dict[FieldName, Name],
    Field(max_length=MAX_FIELDS, description="The plant's own fields, by name."),
    BeforeValidator(_without_empty),
]


class NewField(Model):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"label": "Paint line", "kind": "choice", "headings": ["Paintline"]}]
        }
    )

    label: Name
    kind: Literal["choice", "text", "number"] = "text"
    headings: list[Name] = Field(
        [], max_length=20, description="A file's column with one of these, or the label, fills it."
    )
    choices: list[Name] = Field(
        [], max_length=200, description="Offered before they are in use. Others are taken too."
    )
    retired_choices: list[Name] = Field([], max_length=200, description="No longer offered.")
    names_supplier: StrictBool | None = Field(
        None,
        description="It keeps suppliers' incoming parts and lots apart. "
        "Default: if it is called so, and no other field does.",
    )
    retired: StrictBool = Field(False, description="No longer offered. Its values stay.")

    def sounds_like_supplier(self, name: str) -> bool:
        words = {each.casefold() for each in (name, self.label, *self.headings)}
        return not _SUPPLIER_WORDS.isdisjoint(words)


class PlantField(NewField):
    name: str
    names_supplier: bool = False

    def normalised(self, value: str) -> str:
        """A number is the same however it is written. Raises ValueError if it is none."""
        if self.kind != "number":
            return value
        number = float(value.replace(",", ".").replace("−", "-").replace("_", " "))
        if not math.isfinite(number):
            raise ValueError(value)
        return plain_number(number)


class FieldCorrection(Model):
    model_config = ConfigDict(json_schema_extra={"examples": [{"fields": {"line": "2"}}]})

    fields: dict[FieldName, Annotated[Name | None, BeforeValidator(_as_text)]] = Field(
        min_length=1,
        max_length=MAX_FIELDS,
        description="A field that is left out stays. Null takes its value away.",
    )


class ValueQuery(Model):
    starts_with: Name | None = None
    limit: Limit = DEFAULT_LIMIT
    after: Name | None = None


class ByFields(Model):
    """For a query that can ask for the plant's own fields."""

    field: list[Annotated[str, Field(pattern=f"^{_NAME}=[^\\x00-\\x1f]{{1,120}}$")]] = Field(
        [],
        max_length=MAX_FIELDS,
        description="Each as `line=2`. It may also be written `?field.line=2`.",
    )

    @model_validator(mode="before")
    @classmethod
    def _gather_dotted(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not any(key.startswith(QUERY_PREFIX) for key in given):
            return given
        rest, pairs = {}, list(given.get("field") or ())
        for key, value in given.items():
            if not key.startswith(QUERY_PREFIX):
                rest[key] = value
                continue
            for each in value if isinstance(value, list) else [value]:
                text = str(each).strip()
                pairs += [f"{key.removeprefix(QUERY_PREFIX)}={text}"] if text else []
        return rest | {"field": pairs}

    def field_pairs(self) -> list[tuple[str, str]]:
        return [(name, value) for name, _, value in (each.partition("=") for each in self.field)]


def plain_number(number: float) -> str:
    return str(int(number)) if number == int(number) else repr(float(number))
