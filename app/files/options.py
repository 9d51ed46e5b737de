"""What a user can say about a file that the file does not say itself."""

import codecs
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, ValidationError

from app.core.errors import BadInput
from app.core.schema import Code, Model, Name
from app.core.strict_json import parse_json
from app.files.geometry import parse_geometry
from app.files.headings import parse_heading
from app.files.limits import MAX_COLUMNS
from app.files.patterns import compiled
from app.scoring.reading import Illuminant, InstrumentClass, Observer, Scale

DateOrder = Literal["dmy", "mdy", "ymd"]


def _known_heading(meaning: str) -> str:
    if parse_heading(meaning) is None:
        raise ValueError(
            f"'{meaning}' is not a heading that we know, such as name, angle, master, batch, "
            "part, zone, measured_at, L*, 'a* -15', 400, '400 45as15' or ignore"
        )
    return meaning


def _known_geometry(meaning: str) -> str:
    if parse_geometry(meaning) is None:
        raise ValueError(f"'{meaning}' is not a geometry, such as -15, 45as110, SCI or 45/0")
    return meaning


def _known_encoding(name: str) -> str:
    try:
        b"name".decode(name, "replace")
        if codecs.lookup(name).name not in ("punycode", "unicode-escape", "raw-unicode-escape"):
            return name
    except (LookupError, ValueError):
        pass
    raise ValueError("is not a text encoding, such as utf-8, cp1252 or gbk")


Encoding = Annotated[Name, AfterValidator(_known_encoding)]


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (LookupError, ValueError, OSError):
        raise ValueError("is not a time zone, such as Europe/Berlin") from None
    return name


def _sound_pattern(pattern: str) -> str:
    try:
        compiled(pattern)
    except BadInput as error:
        raise ValueError(str(error)) from None
    return pattern


def _from_text(value: object) -> object:
    """In a URL or a form the number arrives as text."""
    return int(value) if value in ("2", "10") else value


class Statements(Model):
    """Each applies only where the file is silent."""

    scale: Scale | None = Field(None, description="Whether the file writes 100 % as 1 or as 100.")
    illuminant: Illuminant | None = Field(None, description="Of the file's Lab.")
    observer: Annotated[Observer, BeforeValidator(_from_text)] | None = Field(
        None, description="Of the file's Lab."
    )
    date_order: DateOrder | None = Field(None, description="What comes first in 03/04/26.")
    time_zone: Annotated[Name, AfterValidator(_known_zone)] | None = Field(
        None, description="Of times without an offset. Default: the plant's."
    )
    encoding: Encoding | None = None
    instrument_class: InstrumentClass | None = Field(
        None, description="Of multi-angle readings, and of those with no stated geometry."
    )
    job_pattern: Annotated[Name, AfterValidator(_sound_pattern)] | None = Field(
        None, description="Takes labels out of the job text, as `{part} {model} {master}` does."
    )
    skip_broken: bool | None = Field(
        None, description="Pass over broken readings, with a warning for each, and read the rest."
    )


class ReadOptions(Statements):
    """How to read a file. Saved under a name or in a JSON file, this is a column mapping."""

    columns: dict[Name, Annotated[Name, AfterValidator(_known_heading)]] = Field(
        {}, max_length=MAX_COLUMNS, description="The file's heading, and one of ours for it."
    )
    angles: dict[Name, Annotated[Name, AfterValidator(_known_geometry)]] = Field(
        {}, max_length=100, description="The file's word for a geometry, and one of ours for it."
    )
    standards: dict[Name, Code] = Field(
        {}, max_length=1000, description="The file's name for a standard, and its master's code."
    )

    def overlaid(self, **given: object) -> Self:
        """These options, with each that is given in place of its own. Raises BadInput."""
        fields = self.model_dump()
        for name, value in given.items():
            if isinstance(value, dict):
                fields[name] |= value
            elif value is not None:
                fields[name] = value
        try:
            return self.model_validate(fields)
        except ValidationError as error:
            raise BadInput.from_validation(error.errors()) from None


def pairs(assignments: Iterable[str]) -> dict[str, str]:
    """`Farbton=name` as {"Farbton": "name"}."""
    split = [assignment.rpartition("=") for assignment in assignments]
    for theirs, _, ours in split:
        if not theirs:
            raise BadInput(f"Write {ours[:80]!r} as THEIRS=OURS, such as Farbton=name.")
    return {theirs: ours for theirs, _, ours in split}


def load_mapping(path: Path) -> ReadOptions:
    try:
        return ReadOptions.model_validate(parse_json(path.read_bytes()))
    except ValidationError as error:
        raise BadInput.from_validation(error.errors(), f"The mapping {path}") from None
    except (OSError, BadInput) as error:
        raise BadInput(f"The mapping {path}: {error}") from None
