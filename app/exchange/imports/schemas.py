from datetime import datetime
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, StringConstraints

from app.core.paging import DEFAULT_LIMIT, Limit
from app.core.schema import Code, Model, Name
from app.files.labelling import Labels
from app.files.limits import MAX_FILE_BYTES
from app.files.options import ReadOptions, Statements
from app.moved import moved_names
from app.rules.schemas.fields import ByFields, Purpose
from app.scoring.result import Verdict

MAX_UPLOAD_BYTES = MAX_FILE_BYTES
# Of a section, and of masters, which are stored in one transaction.
MAX_READINGS = 1000

Outcome = Literal["added", "updated", "duplicate"]
_Assignment = Annotated[str, StringConstraints(max_length=250)]


class ImportQuery(Statements, Labels, ByFields):
    kind: Literal["batches", "masters"] = "batches"
    dry_run: bool = Field(False, description="Report what would happen, and store nothing.")
    file_name: Name = Field("upload", description="For messages, and for samples without a name.")
    sample: Name | None = Field(None, description="Only this sample: its name, or `#3`.")
    section: int | None = Field(
        None,
        ge=1,
        le=1_000_000,
        description=f"Take only the nth {MAX_READINGS} readings. Default: the whole file.",
    )
    mapping: Code | None = Field(None, description="A saved column mapping's name.")
    column: list[_Assignment] = Field([], description="`THEIRS=OURS`, as in `Farbton=name`.")
    angle: list[_Assignment] = Field([], description="`THEIRS=OURS`, as in `Flop=110`.")
    standard: list[_Assignment] = Field([], description="`THEIRS=OURS`, as in `Fjord Blue=FJD`.")
    formula: Name | None = Field(None, description="The masters' formula.")
    average: float | None = Field(None, gt=0, le=1e6, description="The masters' limit.")
    maximum: float | None = Field(None, gt=0, le=1e6, description="The masters' limit.")
    warning: float | None = Field(None, gt=0, lt=1, description="The masters' warning band.")
    profile: Code | None = Field(None, description="The masters' profile, in place of limits.")
    update: bool = Field(False, description="Give masters that exist a new version.")
    bring_back_voided: bool = Field(False, description="Store voided readings again.")
    purpose: Purpose | None = Field(None, description="Why they were taken. Default: production.")
    history: bool = Field(
        False, description="Their parts left long ago, so they make no bodies and raise no alarms."
    )


class ImportedItem(Model):
    """An inspection or a master. A duplicate shows what was stored before."""

    where: str = Field(description="Its place in the file.")
    name: str
    outcome: Outcome
    master: str
    master_version: int
    instrument_class: str
    simulated: bool
    readings: int = Field(1, description="How many of the file's readings went into it.")
    inspection_id: int | None = Field(None, description="Null for what a dry run would add.")
    batch: str | None = None
    part: str | None = None
    zone: str | None = None
    measured_at: datetime | None = None
    verdict: Verdict | None = None
    marginal: bool = False
    reasons: list[str] = Field([], description="Why it is not a plain pass.")
    average: float | None = None
    maximum: float | None = None
    derived: bool = Field(False, description="Its Lab was rebuilt from the file's differences.")
    vendor_status: str | None = Field(None, description="What the file says of it.")
    vendor_disagrees: bool = False
    voided: bool = Field(False, description="It is a duplicate of a reading that stays void.")
    fields: dict[str, str] = Field({}, description="The plant's own, by name.")
    fields_added: list[str] = Field([], description="Those that a duplicate lacked, and gains.")
    note: str | None = Field(None, description="How a duplicate differs from what is stored.")


class ColumnRead(Model):
    heading: str
    meaning: str


class ImportReport(Model):
    kind: Literal["batches", "masters"]
    dry_run: bool
    file_name: str
    format: str
    sha256: str
    section: int
    sections: int = Field(description="How many the whole file has, if a section was asked for.")
    added: int
    updated: int
    duplicates: int
    completed: int = Field(0, description="How many of the duplicates gain fields.")
    warnings: list[str] = Field(description="What may be wrong with the file.")
    notes: list[str] = Field(description="What in it was not used.")
    unused_columns: list[str] = Field(description="Headings that a mapping could give a meaning.")
    columns: list[ColumnRead] = Field([], description="How each column was understood.")
    items: list[ImportedItem]


class NewMapping(ReadOptions):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "columns": {"Farbton": "name", "Blickwinkel": "angle"},
                    "angles": {"Flop": "110"},
                    "scale": "percent",
                }
            ]
        }
    )


class SavedMapping(Model):
    name: str
    options: ReadOptions
    saved_at: datetime
    saved_by: str


class MappingQuery(Model):
    limit: Limit = DEFAULT_LIMIT
    after: Name | None = None


__getattr__ = moved_names(MAX_WRITE_S="app.released.imports")
