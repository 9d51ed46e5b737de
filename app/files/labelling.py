"""Samples as inspections: which master, lot, part and zone each belongs to."""

import re
from collections.abc import Sequence

from pydantic import Field, ValidationError

from app.core.errors import BadInput
from app.core.schema import Code, Model, Name
from app.files.drafts import listed, quoted
from app.files.samples import Sample
from app.rules.schemas.inspections import NewInspection


class Labels(Model):
    """For readings whose file has no such column."""

    master: Code | None = Field(None, description="The master's code.")
    batch: Name | None = Field(None, description="The paint lot. Default: each sample's name.")
    model: Name | None = None
    part: Name | None = None
    zone: Name | None = None


def batches_among(samples: Sequence[Sample]) -> list[Sample]:
    """A file that holds standards beside their batches, as QTX does, gives only the batches."""
    return [sample for sample in samples if not sample.is_master] or list(samples)


def masters_among(samples: Sequence[Sample]) -> list[Sample]:
    return [sample for sample in samples if sample.is_master] or list(samples)


def chosen(samples: Sequence[Sample], choice: str) -> list[Sample]:
    """The samples of this name, or the one at a position such as `#3`."""
    if named := [sample for sample in samples if sample.name == choice]:
        return named
    if re.fullmatch(r"#[1-9][0-9]{0,8}", choice) and int(choice[1:]) <= len(samples):
        return [samples[int(choice[1:]) - 1]]
    raise BadInput(f"there is no sample {quoted(choice)}, only {contents(samples)}")


def contents(samples: Sequence[Sample]) -> str:
    return listed((f"#{n} {quoted(sample.name)}" for n, sample in enumerate(samples, 1)), 8)


def as_inspection(sample: Sample, defaults: Labels) -> NewInspection:
    if sample.unclear_time:
        raise BadInput(f"{sample.where}: {sample.unclear_time}")
    labels = {name: getattr(sample, name) or default for name, default in defaults}
    labels["master"] = labels["master"] or sample.standard
    labels["batch"] = labels["batch"] or sample.name
    labels |= {"station": sample.station, "profile": sample.profile}
    if labels["master"] is None:
        raise BadInput(f"{sample.where}: the file names no master; give the master's code")
    try:
        return NewInspection(**labels, reading=sample.reading, measured_at=sample.measured_at)
    except ValidationError as error:
        raise BadInput.from_validation(error.errors(), sample.where) from None
