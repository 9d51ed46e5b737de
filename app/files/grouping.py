"""Putting single angles together into readings, in whatever order a file lists them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from app.core.errors import BadInput
from app.files.drafts import Context, Draft
from app.files.times import rough_moment, spelling_free
from app.scoring.reading import MULTIANGLE
from formulas import FIVE_ANGLES

_OF_SAMPLE = ("name", "part", "likely_part", "zone", "job")
_IDENTITY = (
    *(*_OF_SAMPLE, "master", "likely_master", "standard", "batch", "model"),
    *("instrument_class", "statistic"),
)
_TICK_S = 3
_NEEDED = frozenset(map(str, FIVE_ANGLES))

_Numbered = tuple[int, Draft]


def _identity(draft: Draft) -> tuple[object, ...]:
    return draft.instrument_class, draft.is_master, *map(draft.labels.get, _IDENTITY)


def join_angles(pieces: Iterable[Draft], context: Context | None = None) -> list[Draft]:
    """Each piece holds one angle, or none. An angle that comes again is another reading's."""
    by_sample: dict[tuple[object, ...], list[_Numbered]] = defaultdict(list)
    previous: Draft | None = None
    sample: list[_Numbered] = []
    for number, piece in enumerate(pieces):
        # The rows of one reading share one set of labels, so most need no look-up.
        if not (
            previous
            and previous.labels is piece.labels
            and previous.instrument_class == piece.instrument_class
        ):
            sample = by_sample[_identity(piece)]
        sample.append((number, piece))
        previous = piece
    readings = [found for alike in by_sample.values() for found in _readings_of(alike, context)]
    return [draft for _, draft in sorted(readings, key=lambda numbered: numbered[0])]


def _angle(piece: Draft) -> str | None:
    return next(iter(piece.spectra or piece.lab), None)


def _readings_of(pieces: list[_Numbered], context: Context | None) -> list[_Numbered]:
    readings = []
    for together in _sittings(pieces, context):
        try:
            readings += _by_occurrence(together)
        except BadInput as error:
            if context is None:
                raise
            context.broken.append(str(error))
            context.incomplete.append(together[0][1])
    return readings


def _sittings(pieces: list[_Numbered], context: Context | None) -> list[list[_Numbered]]:
    """Times tell readings apart, but a clock may tick within one, or stamp each of its angles."""
    by_time: dict[str | None, list[_Numbered]] = defaultdict(list)
    for numbered in pieces:
        by_time[numbered[1].labels.get("time")].append(numbered)
    if len(by_time) == 1 or all(map(_is_whole, by_time.values())):
        return list(by_time.values())
    close = _close_in_time(by_time)
    needed = {_angle(piece) for _, piece in pieces} - {None, "-15"}
    complete = [needed <= {_angle(piece) for _, piece in each} for each in close]
    if all(complete) and all(map(_is_even, close)):
        return close
    if any(map(_is_whole, by_time.values())) or (any(complete) and not _is_even(pieces)):
        return close
    if context and len(close) > 1 and _is_even(pieces):
        context.warn("Rows of different times were joined into one reading", pieces[0][1].where)
    return [pieces]


def _close_in_time(by_time: dict[str | None, list[_Numbered]]) -> list[list[_Numbered]]:
    moments = {text: rough_moment(text or "") for text in by_time}
    groups = [by_time[text] for text, moment in moments.items() if moment is None]
    known = sorted((moment, text or "") for text, moment in moments.items() if moment)
    # A file without seconds ticks by the minute.
    tick_s = _TICK_S if any(moment.second for moment, _ in known) else 60
    previous = None
    for moment, text in known:
        if previous is None or (moment - previous).total_seconds() > tick_s:
            groups.append([])
        groups[-1] += by_time[text]
        previous = moment
    return groups


def _is_whole(pieces: list[_Numbered]) -> bool:
    angles = {_angle(piece) for _, piece in pieces}
    return (angles >= _NEEDED and _is_even(pieces)) or angles == {None}


def _is_even(pieces: list[_Numbered]) -> bool:
    counts = Counter(angle for _, piece in pieces if (angle := _angle(piece)))
    return len(set(counts.values())) < 2


def _by_occurrence(pieces: list[_Numbered]) -> list[_Numbered]:
    by_angle: dict[str | None, list[_Numbered]] = defaultdict(list)
    for numbered in pieces:
        by_angle[_angle(numbered[1])].append(numbered)
    # Rows of sparkle or graininess alone.
    effects = by_angle.pop(None, [])
    if len({len(found) for found in by_angle.values()}) > 1:
        counts = ", ".join(f"{len(found)} at {angle}°" for angle, found in by_angle.items())
        raise pieces[0][1].problem(f"its rows do not make whole readings: {counts}")
    readings = []
    for first, *others in zip(*by_angle.values(), strict=True):
        for _, other in others:
            if bool(other.spectra) != bool(first[1].spectra) and not (
                other.broken or first[1].broken
            ):
                raise other.problem("some of its angles have spectra and others have none")
            first[1].absorb(other)
        readings.append(first)
    readings = readings or effects[:1]
    owner = 0
    for position, effect in effects:
        while owner + 1 < len(readings) and readings[owner + 1][0] < position:
            owner += 1
        readings[owner][1].absorb(effect)
    return readings


def join_sheets(sheets: Sequence[list[Draft]], context: Context) -> list[Draft]:
    """X-Rite puts one reading's Lab, texture and spectra on three sheets."""
    joined: list[Draft] = []
    earlier: dict[tuple[object, ...], list[Draft]] = defaultdict(list)
    for drafts in sheets:
        seen: dict[tuple[object, ...], int] = defaultdict(int)
        for draft in drafts:
            time = spelling_free(draft.labels.get("time", "")) if len(sheets) > 1 else None
            identity = draft.instrument_class, draft.labels.get("name"), time
            seen[identity] += 1
            partners = earlier[*identity, seen[identity]]
            if partner := next((p for p in partners if _complement(p, draft)), None):
                partner.absorb(draft)
            else:
                partners.append(draft)
                joined.append(draft)
    if len(sheets) > 1 and any(draft.spectra and not draft.lab for draft in joined):
        for draft in joined:
            if draft.lab and not draft.spectra and draft.has_own_colour:
                context.warn(
                    "Lab has no spectra of its name and time on another sheet", draft.where
                )
    return joined


def _complement(one: Draft, other: Draft) -> bool:
    stated_in_both = one.labels.keys() & other.labels.keys() & set(_IDENTITY)
    if not (one.has_own_colour and other.has_own_colour):
        return False
    same_labels = all(one.labels[label] == other.labels[label] for label in stated_in_both)
    return same_labels and not (one.spectra and other.spectra) and not (one.lab and other.lab)


def _in_their_best_form(drafts: list[Draft], context: Context) -> list[Draft]:
    """A file may give its samples again, as XYZ or as differences."""
    if all(draft.has_own_colour for draft in drafts):
        return drafts
    times: dict[object, set[object]] = defaultdict(set)
    kept = []
    for draft in sorted(drafts, key=lambda each: not each.has_own_colour):
        seen = times[tuple(map(draft.labels.get, _OF_SAMPLE))]
        time = spelling_free(draft.labels.get("time", ""))
        if draft.has_own_colour:
            seen.add(time)
        elif time in seen or (seen and not time):
            context.note("Passed over XYZ or differences of samples that have Lab", draft.where)
            continue
        kept.append(id(draft))
    wanted = set(kept)
    return [draft for draft in drafts if id(draft) in wanted]


def colour_readings(drafts: list[Draft], context: Context) -> list[Draft]:
    """Without texture that belongs to no colour, and a multi-angle sample's further geometries."""
    multiangle = {d.labels.get("name") for d in drafts if d.instrument_class == MULTIANGLE}
    kept = []
    for draft in _in_their_best_form(drafts, context):
        if not (draft.spectra or draft.lab):
            context.warn("Passed over sparkle or graininess without a colour", draft.where)
        elif (
            draft.instrument_class != MULTIANGLE
            and "instrument_class" not in draft.labels
            and draft.labels.get("name") in multiangle
        ):
            context.pass_over(draft.instrument_class)
        else:
            kept.append(draft)
    return kept
