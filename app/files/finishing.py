"""Drafts into checked samples."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import TypeAdapter, ValidationError

import formulas
from app.core.errors import BadInput
from app.core.schema import Name
from app.files.angle_sets import AngleSets
from app.files.differences import master_for, rebuild
from app.files.drafts import NO, YES, Context, Draft, FileFault, quoted, tidy
from app.files.geometry import plain
from app.files.numbers import number_at
from app.files.patterns import compiled
from app.files.summaries import mark_of
from app.files.times import (
    UnclearTime,
    could_be_year_first,
    evident_order,
    falls_in_clock_change,
    parse_time,
)
from app.files.unread import refuse_light
from app.rules.schemas.fields import Purpose
from app.scoring.darkness import TOO_DARK, is_suspiciously_dark
from app.scoring.reading import Reading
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
    "job",
)
_LIKELY = (("master", "likely_master"), ("part", "likely_part"))
_DARKER_THAN_PAINT = 2
_FIELD_VALUE = TypeAdapter(Name)
ROUNDED_NUMBER = re.compile(r"\d[.,]\d+[eE]\+\d\d")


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
    # Its local time comes twice, or never.
    in_clock_change: bool = False
    # A report's free text about the car.
    job: str | None = None
    # Labels from a heading of two meanings. One that the user gives goes before them.
    guessed: frozenset[str] = frozenset()
    # The plant's own, by name.
    fields: dict[str, str] = field(default_factory=dict)
    # Only our own export says these.
    purpose: Purpose | None = None
    history: bool = False


def finish(
    drafts: Sequence[Draft], default_name: str, plant_zone: ZoneInfo, context: Context
) -> Iterator[Sample]:
    """A reading that cannot be finished is listed among the context's broken ones."""
    drafts = [draft for draft in drafts if not draft.broken]
    finisher = _Finisher(drafts, default_name, plant_zone, context)
    for draft in drafts:
        try:
            if _is_marked(draft, "voided"):
                context.warn("Passed over voided readings", draft.where)
            else:
                yield finisher.sample(draft)
        except FileFault:
            raise
        except BadInput as error:
            if any(mark_of(draft.labels.get(label, "")) for label in ("name", "zone", "part")):
                context.warn("Passed over summary rows", draft.where)
            else:
                context.broken.append(str(error))


class _Finisher:
    def __init__(
        self, drafts: Sequence[Draft], default_name: str, plant_zone: ZoneInfo, context: Context
    ) -> None:
        options = context.options
        self._context, self._default_name = context, default_name
        self._zone = ZoneInfo(options.time_zone) if options.time_zone else plant_zone
        times = [draft.labels.get("time", "") for draft in drafts]
        self._order = options.date_order or evident_order(times)
        if (
            self._order
            and not options.date_order
            and all(map(could_be_year_first, filter(None, times)))
        ):
            context.warn(
                f"Dates were read as {self._order}; for a year first, give --date-order ymd"
            )
        self._angle_sets = AngleSets(drafts, context)
        self._standards = {plain(theirs): ours for theirs, ours in options.standards.items()}
        # A column whose values vary is surely what we took it for.
        self._doubtful = {
            label for label, likely in _LIKELY if len({d.labels.get(likely) for d in drafts}) == 1
        }

    def sample(self, draft: Draft) -> Sample:
        labels, context = draft.labels, self._context
        if "mode" in labels:
            refuse_light(labels["mode"])
        texts, guessed = self._texts(draft)
        instrument_class = self._angle_sets.instrument_class(draft)
        dated = self._time(draft)
        if draft.form.startswith("d") and not draft.spectra:
            named = None if "master" in guessed else texts.get("master")
            master = master_for(named, texts.get("standard") or texts.get("master"), context)
            rebuild(draft, master.at(dated.get("measured_at")), instrument_class, context)
            texts["master"], guessed = master.names[0], guessed - {"master"}
        try:
            fields = _reading_fields(draft, context) | {"instrument_class": instrument_class}
            reading = Reading.model_validate(fields)
            tolerance = draft.tolerance and Tolerance.model_validate(draft.tolerance)
        except ValidationError as error:
            raise draft.problem(str(BadInput.from_validation(error.errors()))) from None
        _warn_if_dark(draft, reading, context)
        return Sample(
            tidy(labels.get("name", "")) or self._default_name,
            reading,
            draft.where,
            is_master=draft.is_master,
            tolerance=tolerance or None,
            allowed_profiles=tuple(map(tidy, labels.get("allowed_profiles", "").splitlines())),
            comment=labels.get("comment", ""),
            guessed=guessed,
            fields=_plant_fields(draft, context),
            purpose=_purpose(draft),
            history=_is_marked(draft, "history"),
            **dated,
            **texts,
        )

    def _texts(self, draft: Draft) -> tuple[dict[str, Any], frozenset[str]]:
        labels, guessed = draft.labels, frozenset[str]()
        texts = {label: tidy(labels[label]) for label in _TEXT_LABELS if label in labels}
        if pattern := self._context.options.job_pattern:
            texts |= _from_job(draft, pattern)
        for label, likely in _LIKELY:
            if likely in labels and label not in texts:
                texts[label] = labels[likely]
                guessed |= {label} & self._doubtful
        for label in ("master", "standard") if self._standards else ():
            if ours := self._standards.get(plain(texts.get(label, ""))):
                texts["master"] = texts[label] = ours
                texts.setdefault("standard", ours)
                guessed -= {"master"}
        for label in ("part", "batch"):
            # Several cars would become one, and a pass of one would replace another's fail.
            if ROUNDED_NUMBER.fullmatch(texts.get(label, "")):
                raise draft.problem(
                    f"the {label} {quoted(texts[label])} is a long number that a spreadsheet has "
                    "rounded; export it again, with that column as text"
                )
        return texts, guessed

    def _time(self, draft: Draft) -> dict[str, Any]:
        if "time" not in draft.labels:
            return {}
        try:
            local = parse_time(draft.labels["time"], self._order, self._zone)
        except UnclearTime as error:
            self._context.warn(f"A time was not read, as {error}", draft.where)
            return {"unclear_time": str(error)}
        if in_clock_change := falls_in_clock_change(local):
            self._context.warn("A time in a clock change was read as before it", draft.where)
        return {
            "measured_at": local.astimezone(UTC),
            "day_only": local.time() == time(),
            "in_clock_change": in_clock_change,
        }


def _plant_fields(draft: Draft, context: Context) -> dict[str, str]:
    """A faulty value is left out: it must not cost the reading, and can be added later."""
    values = {}
    for label, own in context.fields.by_label.items():
        if not (text := tidy(draft.labels.get(label, "")).strip()):
            continue
        if own.kind != "number" and ROUNDED_NUMBER.fullmatch(text):
            fault = "a spreadsheet has rounded it"
        else:
            try:
                values[own.name] = _FIELD_VALUE.validate_python(own.normalised(text))
                continue
            except ValueError:
                fault = "it is no number" if own.kind == "number" else "it is no short line of text"
        context.warn(f"The field {quoted(own.label)} was left empty where {fault}", draft.where)
    return values


def _purpose(draft: Draft) -> Purpose | None:
    if "purpose" not in draft.labels:
        return None
    try:
        return Purpose(word := plain(draft.labels["purpose"]))
    except ValueError:
        raise draft.problem(f"purpose is {quoted(word)}; write {', '.join(Purpose)}") from None


def _from_job(draft: Draft, pattern: str) -> dict[str, str]:
    if draft.is_master:
        return {}
    if not (job := draft.labels.get("job") or draft.labels.get("name")):
        raise FileFault("a job pattern is given, but it has no job text; map a column to 'job'")
    if not (match := compiled(pattern).fullmatch(tidy(job))):
        raise draft.problem(f"the job text {quoted(job)} does not fit the pattern {pattern}")
    return {label: text.strip() for label, text in match.groupdict().items()}


def _warn_if_dark(draft: Draft, reading: Reading, context: Context) -> None:
    """Where the file has Lab beside its spectra, that has vouched for their scale."""
    if not draft.lab and is_suspiciously_dark(reading):
        context.warn(TOO_DARK, draft.where)
    elif draft.spectra or "instrument_class" in draft.labels:
        return
    elif all(lab[0] < _DARKER_THAN_PAINT for lab in draft.lab.values()):
        context.warn("L* is near 0 at every angle: jet black, or differences?", draft.where)


def _is_marked(draft: Draft, label: str) -> bool:
    if label not in draft.labels:
        return False
    word = plain(draft.labels[label])
    if word not in YES | NO:
        raise draft.problem(f"{label} is {quoted(word)}; write true or false")
    return word in YES


def _reading_fields(draft: Draft, context: Context) -> dict[str, Any]:
    fields = draft.extras | _marks(draft)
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
        colour = "XYZ" if draft.form == "xyz" else "Lab"
        cause = f"the file does not say which conditions its {colour} is for; give {flags}"
        raise FileFault(str(draft.problem(cause)))
    if given[0] not in (None, illuminant) or given[1] not in (None, observer):
        context.warn(f"The file's Lab is for {illuminant}/{observer}°, and cannot be converted")
    if draft.form == "xyz":
        draft.lab = _from_xyz(draft, illuminant, observer)
    return fields | {"illuminant": illuminant, "observer": observer, "lab": draft.lab}


def _from_xyz(draft: Draft, illuminant: str, observer: int) -> dict[str, list[float]]:
    try:
        white = formulas.white_point(illuminant, observer) / (100 if draft.scale == "factor" else 1)
        lab = formulas.xyz_to_lab(list(draft.lab.values()), white)
    except formulas.ColourError as error:
        raise draft.problem(str(error)) from None
    return dict(zip(draft.lab, lab.tolist(), strict=True))


def _marks(draft: Draft) -> dict[str, Any]:
    labels = draft.labels
    marks: dict[str, Any] = {m: True for m in ("simulated", "derived") if _is_marked(draft, m)}
    if status := labels.get("status", "")[:120].strip():
        marks["vendor_status"] = status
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
