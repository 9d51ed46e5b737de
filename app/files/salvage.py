"""What can still be made out of a file that cannot be read: which parts it has readings of."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from app.core.errors import BadInput
from app.files.drafts import YES, Context, Draft, tidy
from app.files.geometry import plain
from app.files.grouping import colour_readings
from app.files.known_master import FindMaster
from app.files.labelling import Labels, as_inspection, batches_among
from app.files.options import DateOrder, ReadOptions
from app.files.patterns import compiled
from app.files.samples import drafts_in, read_bytes
from app.files.times import UnclearTime, evident_order, parse_time
from app.rules.schemas.inspections import NewInspection


@dataclass(frozen=True)
class BrokenReading:
    """Only its labels could be read."""

    key: str
    part: str
    zone: str | None
    measured_at: datetime | None


def salvage(
    data: bytes,
    name: str,
    options: ReadOptions,
    labels: Labels,
    zone: ZoneInfo,
    find_master: FindMaster | None,
) -> tuple[list[NewInspection], list[BrokenReading]]:
    """The whole readings that name a part, and the broken ones. No file makes it raise."""
    lenient = options.model_copy(update={"skip_broken": True})
    whole: dict[str, NewInspection] = {}
    # The file has made the reader fail once already, in whatever way.
    with suppress(Exception):
        for sample in batches_among(read_bytes(data, name, lenient, zone, find_master).samples):
            with suppress(BadInput):
                whole[sample.where] = as_inspection(sample, labels)
    context, drafts = Context(lenient, find_master), []
    with suppress(Exception):
        drafts = colour_readings(drafts_in(data, context)[1], context)
    drafts += context.incomplete
    if not drafts:
        # Its name may still say whose it is.
        drafts = [Draft("", {}, "")]
    order = options.date_order or evident_order(each.labels.get("time", "") for each in drafts)
    zone = ZoneInfo(options.time_zone) if options.time_zone else zone
    broken = [each for each in drafts if each.where not in whole and _is_batch(each)]
    places = [(_place(each, labels, options), _time(each, order, zone)) for each in broken]
    return [new for new in whole.values() if new.part], list(_keyed(places, data))


def _is_batch(draft: Draft) -> bool:
    voided = plain(draft.labels.get("voided", "")) in YES
    return not (draft.is_master or voided or "statistic" in draft.labels)


def _place(draft: Draft, defaults: Labels, options: ReadOptions) -> Labels:
    texts = {label: tidy(text) for label, text in draft.labels.items()}
    job = texts.get("job") or texts.get("name", "")
    if options.job_pattern and (match := compiled(options.job_pattern).fullmatch(job)):
        texts |= match.groupdict()
    part = texts.get("part") or defaults.part or texts.get("likely_part")
    for zone in (texts.get("zone") or defaults.zone, None):
        with suppress(ValidationError):
            return Labels(part=part, zone=zone)
    return Labels()


def _time(draft: Draft, order: DateOrder | None, zone: ZoneInfo) -> datetime | None:
    with suppress(KeyError, UnclearTime):
        return parse_time(draft.labels["time"], order, zone).astimezone(UTC)
    return None


def _keyed(places: list[tuple[Labels, datetime | None]], data: bytes) -> Iterator[BrokenReading]:
    """A dated row has the same key in each export that repeats it. Others belong to their file."""
    seen: Counter[str] = Counter()
    file = hashlib.sha256(data).hexdigest()
    for place, at in places:
        if place.part:
            identity = json.dumps([place.part, place.zone, at.isoformat() if at else file])
            seen[identity] += 1
            digest = hashlib.sha256(f"{identity}{seen[identity]}".encode()).hexdigest()
            yield BrokenReading(f"broken-{digest[:40]}", place.part, place.zone, at)
