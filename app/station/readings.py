"""A reading as an entry of the spool, and back."""

from collections.abc import Iterable
from contextlib import suppress

from app.core.errors import BadInput
from app.rules.catalogue import Catalogue
from app.rules.schemas.inspections import NewInspection, Timing
from app.rules.schemas.stations import UnsentReading
from app.scoring.result import Result
from app.station.spool import Draft, Entry, Json, Kind, State

LABELS = {"master", "batch", "model", "part", "zone"}


def draft_of(key: str, new: NewInspection, result: Result | None, told: Json | None) -> Draft:
    """`told` is the provisional verdict, where an operator may be given one."""
    summary = new.model_dump(include=LABELS)
    if result:
        summary |= result.model_dump(mode="json", include={"verdict", "marginal"})
    if told:
        summary["provisional_verdict"] = told
    return Draft(key, Kind.INSPECTION, new.model_dump(mode="json", exclude_defaults=True), summary)


def provisional_verdict(catalogue: Catalogue, new: NewInspection, result: Result) -> Json:
    return {"verdict": result.verdict, "master_version": catalogue.masters[new.master].version}


def judged_if_possible(catalogue: Catalogue | None, new: NewInspection) -> Result | None:
    """What the cache cannot judge, the server still may."""
    with suppress(BadInput):
        return catalogue.judge(new) if catalogue else None
    return None


def time_fields(entry: Entry, body: Json) -> Json:
    """What a reading's request lacks until it is sent: its clock may yet be corrected."""
    if "measured_at" in body:
        return {} if "timing" in body else {"timing": Timing.STATED}
    timing = Timing.STATION if entry.time_known else Timing.STATED
    return {"measured_at": entry.taken_at.isoformat(), "timing": body.get("timing", timing)}


def as_sent(entry: Entry, body: Json) -> NewInspection:
    return NewInspection.model_validate(body | time_fields(entry, body))


def unsent_reading(entry: Entry) -> UnsentReading:
    return UnsentReading.model_validate(
        {
            "key": entry.key,
            "part": entry.summary["part"],
            "zone": entry.summary["zone"],
            "verdict": entry.verdict,
            "refused": entry.state is State.REFUSED,
            "measured_at": entry.taken_at if entry.time_known else None,
        }
    )


def with_phrases(reasons: Iterable[str], own: Iterable[str]) -> list[str]:
    """The server's reasons are plain text. The station's own, where equal, have figures."""
    phrases = {each: each for each in own}
    return [phrases.get(reason, reason) for reason in reasons]
