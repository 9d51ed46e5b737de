"""Readings that the server refused: why, and correcting or dismissing one."""

from uuid import uuid4

from app.core.errors import BadInput, NotFound
from app.core.schema import Code, Model, Name
from app.rules.schemas.inspections import NewInspection
from app.station.errors import words_of
from app.station.readings import as_sent, draft_of, unsent_reading
from app.station.spool import Entry, Json, Kind, State
from app.station.station import Station
from formulas.phrases import Phrase

_PLACE = {"model", "part", "zone", "profile"}


class Labels(Model):
    """What is left out stays, and null takes a label away."""

    master: Code | None = None
    batch: Name | None = None
    model: Name | None = None
    part: Name | None = None
    zone: Name | None = None


def correct_refused(station: Station, key: str, labels: Labels) -> str:
    """Return the key that it now waits under. It keeps its numbers and its time."""
    entry = station.spool.find(key)
    if entry and entry.state is State.REFUSED and entry.kind is Kind.INSPECTION:
        body = station.spool.body(key)
        changed = labels.model_dump(exclude_unset=True)
        if any(changed.get(name, body[name]) is None for name in ("master", "batch")):
            raise BadInput(Phrase("A reading needs a colour and a paint lot."))
        new = NewInspection.model_validate(body | changed)
        station.uplink.refresh(insist=True)
        catalogue, part = station.catalogue_for(new.part, new.zone, new.model)
        new = new.model_copy(update={"part": part})
        terms = catalogue.check(new.master, **new.model_dump(include=_PLACE))
        result = terms.judge(new.reading)
        # An operator may mend labels, but only a supervisor may make a fail count for no body.
        is_lost = new.part is None or (entry.verdict == "fail" and result.verdict != "fail")
        if is_lost:
            _strand(station, entry)
        # The server takes a key that goes on with a hyphen for the delivery of the first.
        draft = draft_of(
            f"{key[:100]}{'.' if is_lost else '-'}{uuid4().hex[:8]}", new, result, None
        )
        if station.spool.replace_refused(key, draft):
            station.uplink.report_soon()
            return draft.key
    raise NotFound(Phrase("No refused entry has that key."))


def dismiss_refused(station: Station, key: str) -> None:
    """It will never be sent. The server still hears of it, and keeps its body held."""
    entry = station.spool.find(key)
    if entry and entry.state is State.REFUSED:
        _strand(station, entry)
    if not station.spool.move_refused(State.DISMISSED, key):
        raise NotFound(Phrase("No refused entry has that key."))
    station.uplink.report_soon()


def _strand(station: Station, entry: Entry) -> None:
    if entry.kind is Kind.INSPECTION and entry.summary["part"] and entry.verdict != "pass":
        station.uplink.stranded.add(unsent_reading(entry), station.clock.now())


def describe_refused(station: Station, entry: Entry) -> Json:
    """Where the station would refuse it too, the reason comes with its figures."""
    described, catalogue = entry.describe(), station.uplink.catalogue.value
    if entry.kind is Kind.INSPECTION and catalogue:
        try:
            catalogue.terms_for(as_sent(entry, station.spool.body(entry.key)))
        except BadInput as error:
            return described | {"why": words_of(error)}
    return described | {"why": (entry.outcome or {}).get("reason")}
