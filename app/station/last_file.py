"""What a folder station shows: the worst of the file that came last."""

from app.core.schema import Model
from app.station.readings import as_sent, judged_if_possible, with_phrases
from app.station.spool import Entry, Json, State
from app.station.standing import BodyStanding
from app.station.station import Station

_MOST_BODIES = 20
_PASS, _MARGINAL, _NO_VERDICT, _HELD, _FAIL = range(5)


class LastFile(Model):
    readings: int
    # Its `verdict` is null while nobody has judged it, and if it was refused.
    result: Json | None = None
    body: BodyStanding | None = None


def last_file(station: Station) -> LastFile:
    """A body that is held is worse than any reading but a fail."""
    standing = (e for e in station.spool.last_added() if "corrected_as" not in (e.outcome or {}))
    entries = sorted(standing, key=_badness)[::-1]
    if not entries:
        return LastFile(readings=0)
    worst_of_part = {each.summary["part"]: each for each in reversed(entries)}
    parts = list(dict.fromkeys(filter(None, (each.summary["part"] for each in entries))))
    bodies = {part: station.body(part) for part in parts[:_MOST_BODIES]}
    held = [part for part, body in bodies.items() if body.faults or body.state == "hold"]
    worst = worst_of_part[held[0]] if held and _badness(entries[0]) < _HELD else entries[0]
    body = bodies.get(worst.summary["part"])
    # One body's release must not be taken for the whole file's.
    if body and body.state in ("may-leave", "unconfirmed"):
        body = body if len(worst_of_part) == 1 and _badness(worst) <= _MARGINAL else None
    return LastFile(readings=len(entries), result=_result(station, worst), body=body)


def _verdict(entry: Entry) -> str | None:
    return entry.verdict if entry.state in (State.WAITING, State.STORED) else None


def _badness(entry: Entry) -> int:
    if (verdict := _verdict(entry)) == "pass":
        marginal = (entry.summary | (entry.outcome or {})).get("marginal")
        return _MARGINAL if marginal else _PASS
    return _FAIL if verdict == "fail" else _NO_VERDICT


def _result(station: Station, entry: Entry) -> Json:
    new = as_sent(entry, station.spool.body(entry.key))
    own = judged_if_possible(station.catalogue(), new)
    result = entry.summary | {"key": entry.key, "state": entry.state, "angles": [], "reasons": []}
    if own and own.verdict == _verdict(entry):
        result |= own.model_dump(include={"marginal", "reasons", "angles", "average", "maximum"})
    if entry.state is State.STORED and (servers := entry.outcome):
        if servers.get("average") != result.get("average"):
            result["angles"] = []
        result |= servers
    state = station.calibration(new.reading.instrument)
    phrases = [*(own.reasons if own else ()), *(state.problems if state else ())]
    return result | {
        "verdict": _verdict(entry),
        "reasons": with_phrases(result["reasons"], phrases),
        "provisional": entry.state is State.WAITING,
    }
