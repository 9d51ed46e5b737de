"""What matters once a file's readings are recorded: which came last, and which came before."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import TypeVar

from app.core.schema import utc_now
from app.files.drafts import listed
from app.files.samples import Sample
from app.rules.schemas.inspections import NewInspection
from app.scoring.reading import Reading

_Item = TypeVar("_Item")
_CLOCK_SLACK = timedelta(minutes=5)


def in_recording_order(
    items: Sequence[_Item], inspection_of: Callable[[_Item], NewInspection]
) -> list[_Item]:
    """Oldest first: a stated time is trusted only if it agrees with the order of arrival."""
    now = utc_now()
    return sorted(items, key=lambda item: inspection_of(item).measured_at or now)


def may_recur(reading: Reading) -> bool:
    """Three rounded numbers can come again by chance; a spectrum or six angles cannot."""
    return len(reading.lab or ()) == 1


def known_by_its_numbers(new: NewInspection) -> bool:
    """Taken again without a time, an old pass of a part would stand over a later fail."""
    return new.measured_at is None and new.part is not None and not may_recur(new.reading)


def recording_warnings(readings: Sequence[tuple[Sample, NewInspection]]) -> list[str]:
    """Whatever could let the wrong reading stand for a body."""
    soon = utc_now() + _CLOCK_SLACK
    has_parts = any(new.part for _, new in readings)
    doubts: dict[str, Callable[[Sample, NewInspection], object]] = {
        "Times lie in the future; check the time zone and the instrument's clock": (
            lambda _, new: new.measured_at and new.measured_at > soon
        ),
        "A date without a time of day is midnight, so a part's other readings of that day "
        "count as later": lambda sample, new: sample.day_only and new.part,
        "A reading with a zone but no part counts for no body": (
            lambda _, new: has_parts and new.zone and not new.part
        ),
        "No part was taken from the job text, so these count for no body; give --job-pattern": (
            lambda sample, new: sample.job and new.zone and not new.part
        ),
        "The master that was given is not the file's colour": (
            lambda sample, new: "master" in sample.guessed and sample.master != new.master
        ),
        "Serial No is not the part that was given, and was not used": (
            lambda sample, new: "part" in sample.guessed and sample.part != new.part
        ),
        "What the file marks as a standard was judged as a batch": (
            lambda sample, _: sample.is_master
        ),
    }
    return [
        f"{message}: {listed(places, 3)}"
        for message, applies in doubts.items()
        if (places := [sample.where for sample, new in readings if applies(sample, new)])
    ]
