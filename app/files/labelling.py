"""Samples as inspections: which master, lot, part and zone each belongs to."""

import re
from collections.abc import Sequence

from pydantic import Field, ValidationError

from app.core.errors import BadInput
from app.core.schema import Code, Model, Name
from app.files.drafts import listed, quoted
from app.files.samples import Sample
from app.rules.schemas.fields import FieldValues, Purpose
from app.rules.schemas.inspections import NewInspection, Timing


class Labels(Model):
    """For readings whose file has no such column."""

    master: Code | None = Field(None, description="The master's code.")
    batch: Name | None = Field(None, description="The paint lot. Default: each sample's name.")
    model: Name | None = None
    part: Name | None = None
    zone: Name | None = None


class Filing(Model):
    """What is said of a whole file's readings, apart from which panel each is."""

    purpose: Purpose = Purpose.PRODUCTION
    # A column goes before these.
    fields: FieldValues = Field({})
    history: bool = False


_AS_PRODUCTION = Filing()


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


def label_for(sample: Sample, name: str, default: str | None) -> str | None:
    """The file's own, unless that is a guess and the user gives one."""
    own: str | None = getattr(sample, name)
    return (default or own) if name in sample.guessed else (own or default)


def title_of(sample: Sample) -> str:
    """For a listing. The readings of a body often share their name, which is then the file's."""
    body = [label for label in (sample.part or sample.job, sample.zone) if label]
    return " ".join(body if sample.zone else [sample.name, *body])


def _timing(sample: Sample) -> Timing:
    if sample.measured_at is None:
        return Timing.NONE
    if sample.day_only:
        return Timing.DATE
    return Timing.AMBIGUOUS if sample.in_clock_change else Timing.STATED


def as_inspection(
    sample: Sample, defaults: Labels, filing: Filing = _AS_PRODUCTION
) -> NewInspection:
    if sample.unclear_time:
        raise BadInput(f"{sample.where}: {sample.unclear_time}")
    labels = {name: label_for(sample, name, default) for name, default in defaults}
    labels["master"] = labels["master"] or sample.standard
    labels["batch"] = labels["batch"] or sample.name
    labels |= {"station": sample.station, "profile": sample.profile}
    if labels["master"] is None:
        raise BadInput(f"{sample.where}: the file names no master; give the master's code")
    try:
        return NewInspection(
            **labels,
            reading=sample.reading,
            measured_at=sample.measured_at,
            timing=_timing(sample),
            purpose=sample.purpose or filing.purpose,
            fields=filing.fields | sample.fields,
            history=sample.history or filing.history,
        )
    except ValidationError as error:
        raise BadInput.from_validation(error.errors(), sample.where) from None
