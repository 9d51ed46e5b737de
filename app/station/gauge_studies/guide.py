"""Where this instrument stands in each study: the server's last word, and the spool since."""

from contextlib import suppress
from uuid import uuid4

from pydantic import Field

from app.core.errors import BadInput, Conflict, NotFound, PaintQCError
from app.core.paging import Page
from app.core.schema import Model, Sentence
from app.rules.gauge_readings import why_unusable
from app.rules.schemas.gauges import GaugeStep, GaugeStudy, NewGaugeReading, StudyKind
from app.station.cache import Cached
from app.station.spool import Draft, Entry, Kind, State
from app.station.station import Station
from formulas.phrases import Phrase

_UNFINISHED = "/gauge-studies?state=measuring&limit=1000"


class Progress(Model):
    id: int
    kind: StudyKind
    master: str
    trials: int
    steps: list[GaugeStep] = Field(description="This instrument's, in order.")
    done: list[int]


class Measured(Model):
    step: int
    unusable: list[Sentence] = Field(description="Why the step must be measured again.")
    study: Progress


def open_studies(station: Station) -> list[Progress]:
    return [_progress(station, study) for study in _planned(station, ask_server=True)]


def measure_step(station: Station, study_id: int, number: int | None) -> Measured:
    """Without a number, the next step. Answers only once the reading is on the disk."""
    study = _study(station, study_id)
    progress = _progress(station, study)
    step = _step(progress, number)
    station.spool.check_room()
    reading = station.take_reading(repeats=1)
    master = station.catalogue().masters.get(study.master)
    unusable = list(reading.faults)
    if master and master.version == study.master_version:
        unusable = why_unusable(step, master, reading)
    new = NewGaugeReading(study=study.id, step=step.number, reading=reading)
    summary = {"study": _identity(study), "step": step.number, "unusable": unusable}
    summary |= {"master": study.master, "part": step.panel, "serial": step.serial}
    body = new.model_dump(mode="json", exclude_defaults=True)
    _, reply = station.uplink.deliver(Draft(str(uuid4()), Kind.GAUGE_READING, body, summary))
    if isinstance(reply, PaintQCError):
        unusable = [str(reply)]
    elif reply:
        # The station's own reasons are the same, and can be translated.
        unusable = reply["unusable"] and (unusable or reply["unusable"])
    if not unusable:
        progress = progress.model_copy(update={"done": sorted({*progress.done, step.number})})
    return Measured(step=step.number, unusable=unusable, study=progress)


def _planned(station: Station, ask_server: bool) -> list[GaugeStudy]:
    cached = Cached(Page[GaugeStudy], _UNFINISHED, station.spool.folder / "gauge-studies.json")
    if ask_server and station.uplink.problem is None:
        with suppress(PaintQCError):
            cached.refresh(station.uplink.client)
    serial = _serial(station)
    studies = cached.value.items if cached.value else []
    return [each for each in studies if serial and serial in (each.serial, each.other_serial)]


def _study(station: Station, study_id: int) -> GaugeStudy:
    for ask_server in (False, True):
        for study in _planned(station, ask_server):
            if study.id == study_id:
                return study
    raise NotFound(Phrase("Study {id} is not open for this instrument.", id=study_id))


def _step(progress: Progress, number: int | None) -> GaugeStep:
    for step in progress.steps:
        if step.number == number or (number is None and step.number not in progress.done):
            return step
    if number is None:
        raise Conflict(Phrase("This instrument has measured all of study {id}.", id=progress.id))
    raise BadInput.at("step", "is not one of this instrument's steps")


def _progress(station: Station, study: GaugeStudy) -> Progress:
    own = {
        entry.summary["step"]
        for entry in station.spool.newest(Kind.GAUGE_READING)
        if entry.summary["study"] == _identity(study) and _counts(entry)
    }
    steps = [step for step in study.steps if step.serial == _serial(station)]
    done = [step.number for step in steps if step.number in own or step.number in study.done]
    about = study.model_dump(include={"id", "kind", "master", "trials"})
    return Progress(**about, steps=steps, done=done)


def _counts(entry: Entry) -> bool:
    if entry.state is State.STORED:
        return not (entry.outcome or {}).get("unusable")
    return entry.state is State.WAITING and not entry.summary["unusable"]


def _identity(study: GaugeStudy) -> str:
    """After a restore, the server may give an id out again."""
    return f"{study.id} {study.created_at.timestamp()}"


def _serial(station: Station) -> str | None:
    info = station.required_bench().info
    return info.serial if info else None
