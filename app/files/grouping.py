"""Putting single angles together into readings, in whatever order a file lists them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from app.files.drafts import Context, Draft
from app.files.times import spelling_free
from app.scoring.reading import MULTIANGLE
from formulas import FIVE_ANGLES

_IDENTITY = ("name", "master", "standard", "batch", "model", "part", "zone", "instrument_class")
_NEEDED = frozenset(map(str, FIVE_ANGLES))

_Numbered = tuple[int, Draft]


def _identity(draft: Draft) -> tuple[object, ...]:
    return draft.instrument_class, draft.is_master, *map(draft.labels.get, _IDENTITY)


def join_angles(pieces: Iterable[Draft]) -> list[Draft]:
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
    readings = [found for alike in by_sample.values() for found in _readings_of(alike)]
    return [draft for _, draft in sorted(readings, key=lambda numbered: numbered[0])]


def _angle(piece: Draft) -> str | None:
    return next(iter(piece.spectra or piece.lab), None)


def _readings_of(pieces: list[_Numbered]) -> list[_Numbered]:
    by_time: dict[str | None, list[_Numbered]] = defaultdict(list)
    for numbered in pieces:
        by_time[numbered[1].labels.get("time")].append(numbered)
    # Times tell readings apart, unless the instrument stamps each angle with its own.
    if len(by_time) > 1 and any(map(_is_whole, by_time.values())):
        return [found for at_once in by_time.values() for found in _by_occurrence(at_once)]
    return _by_occurrence(pieces)


def _is_whole(pieces: list[_Numbered]) -> bool:
    angles = {_angle(piece) for _, piece in pieces}
    return angles >= _NEEDED or angles == {None}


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
            if bool(other.spectra) != bool(first[1].spectra):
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
            if draft.lab and not draft.spectra:
                context.warn(
                    "Lab has no spectra of its name and time on another sheet", draft.where
                )
    return joined


def _complement(one: Draft, other: Draft) -> bool:
    stated_in_both = one.labels.keys() & other.labels.keys() & set(_IDENTITY)
    same_labels = all(one.labels[label] == other.labels[label] for label in stated_in_both)
    return same_labels and not (one.spectra and other.spectra) and not (one.lab and other.lab)


def colour_readings(drafts: list[Draft], context: Context) -> list[Draft]:
    """Without texture that belongs to no colour, and a multi-angle sample's further geometries."""
    multiangle = {d.labels.get("name") for d in drafts if d.instrument_class == MULTIANGLE}
    kept = []
    for draft in drafts:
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
