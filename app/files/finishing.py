"""Drafts into checked samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from app.core.errors import BadInput
from app.files.drafts import NO, YES, Context, Draft, quoted, tidy
from app.files.geometry import UNKNOWN, plain
from app.files.numbers import number_at
from app.files.times import UnclearTime, evident_order, falls_in_clock_change, parse_time
from app.scoring.reading import MULTIANGLE, Reading
from app.scoring.tolerance import Tolerance

WAS_INVALID = "The reading was marked invalid in its file"
_TEXT_LABELS = (
    "master",
    "standard",
    "batch",
    "model",
    "part",
    "zone",
    "station",
    "profile",
    "title",
)


@dataclass(frozen=True, slots=True)
class Sample:
    """One reading from a file, with whatever the file says about it."""

    name: str
    reading: Reading
    # Its place in the file, such as "row 8".
    where: str = ""
    measured_at: datetime | None = None
    # Why a time that the file gives could not be read. Such a sample must not be recorded.
    unclear_time: str | None = None
    # Its time is midnight, as that of a date alone is.
    day_only: bool = False
    master: str | None = None
    # The vendor's name for the master, which need not be a code of ours.
    standard: str | None = None
    batch: str | None = None
    model: str | None = None
    part: str | None = None
    zone: str | None = None
    station: str | None = None
    profile: str | None = None
    # The file marks it as a standard. Our own exports add its name, limits and comment.
    is_master: bool = False
    title: str | None = None
    tolerance: Tolerance | None = None
    allowed_profiles: tuple[str, ...] = ()
    comment: str = ""


def finish(
    drafts: Sequence[Draft], default_name: str, plant_zone: ZoneInfo, context: Context
) -> Iterator[Sample]:
    options = context.options
    zone = ZoneInfo(options.time_zone) if options.time_zone else plant_zone
    order = options.date_order or evident_order(d.labels.get("time", "") for d in drafts)
    for draft in drafts:
        labels = draft.labels
        if _is_marked(draft, "voided"):
            context.warn("Passed over voided readings", draft.where)
            continue
        measured_at = unclear_time = None
        day_only = False
        try:
            if "time" in labels:
                local = parse_time(labels["time"], order, zone)
                if falls_in_clock_change(local):
                    context.warn("A time in a clock change was read as before it", draft.where)
                measured_at, day_only = local.astimezone(UTC), local.time() == time()
        except UnclearTime as error:
            unclear_time = str(error)
            context.warn(f"A time was not read, as {error}", draft.where)
        try:
            reading = Reading.model_validate(_reading_fields(draft, context))
            tolerance = draft.tolerance and Tolerance.model_validate(draft.tolerance)
        except ValidationError as error:
            raise draft.problem(str(BadInput.from_validation(error.errors()))) from None
        texts: dict[str, Any] = {k: tidy(labels[k]) for k in _TEXT_LABELS if k in labels}
        yield Sample(
            tidy(labels.get("name", "")) or default_name,
            reading,
            draft.where,
            measured_at,
            unclear_time,
            day_only,
            is_master=draft.is_master,
            tolerance=tolerance or None,
            allowed_profiles=tuple(map(tidy, labels.get("allowed_profiles", "").splitlines())),
            comment=labels.get("comment", ""),
            **texts,
        )


def _is_marked(draft: Draft, label: str) -> bool:
    if label not in draft.labels:
        return False
    word = plain(draft.labels[label])
    if word not in YES | NO:
        raise draft.problem(f"{label} is {quoted(word)}; write true or false")
    return word in YES


def _reading_fields(draft: Draft, context: Context) -> dict[str, Any]:
    fields = draft.extras | _marks(draft)
    fields["instrument_class"] = _instrument_class(draft, context)
    if draft.spectra:
        if draft.lab.keys() - draft.spectra.keys():
            raise draft.problem("some of its angles have spectra and others have none")
        spectral = {"wavelengths": draft.wavelengths, "scale": draft.scale}
        return fields | spectral | {"spectra": draft.spectra}
    given = context.options.illuminant, context.options.observer
    illuminant, observer = draft.conditions[0] or given[0], draft.conditions[1] or given[1]
    if illuminant is None or observer is None:
        missing = [("--illuminant", illuminant), ("--observer", observer)]
        flags = " and ".join(flag for flag, value in missing if value is None)
        raise draft.problem(f"the file does not say which conditions its Lab is for; give {flags}")
    if given[0] not in (None, illuminant) or given[1] not in (None, observer):
        context.warn(f"The file's Lab is for {illuminant}/{observer}°, and cannot be converted")
    return fields | {"illuminant": illuminant, "observer": observer, "lab": draft.lab}


def _instrument_class(draft: Draft, context: Context) -> str:
    if stated := draft.labels.get("instrument_class"):
        return plain(stated)
    found, given = draft.instrument_class, context.options.instrument_class
    if given and found in (MULTIANGLE, UNKNOWN.instrument_class):
        return given
    if found == UNKNOWN.instrument_class:
        context.note(f"No geometry is stated, so these readings have the class {found}")
    return found


def _marks(draft: Draft) -> dict[str, Any]:
    labels = draft.labels
    marks: dict[str, Any] = {}
    if _is_marked(draft, "simulated"):
        marks["simulated"] = True
    if "faults" in labels:
        marks["faults"] = labels["faults"].splitlines()
    elif labels.get("verdict", "").lower() == "invalid" and not draft.extras.get("faults"):
        marks["faults"] = [WAS_INVALID]
    if "instrument" in labels or "serial" in labels:
        model, serial = (tidy(labels.get(key, ""))[:120] for key in ("instrument", "serial"))
        marks["instrument"] = {"model": model or None, "serial": serial or None}
    if "repeats" in labels and "spread" in labels:
        count, spread = (number_at(labels[key], draft.where) for key in ("repeats", "spread"))
        marks["repeats"] = {"count": count, "spread": spread}
    return marks
