"""A file's readings as inspections, each stored once."""

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, select

from app.core.errors import BadInput
from app.exchange.imports.schemas import ImportedItem, Outcome
from app.exchange.imports.tables import imported_readings
from app.files.drafts import quoted
from app.files.labelling import Filing, Labels, as_inspection
from app.files.samples import MeasurementFile, Sample
from app.foundation.access.roles import Caller
from app.records.fields.changes import correct_inspection
from app.records.inspections.remarks import standing_in_for, voids_of
from app.records.inspections.search import NOT_VOIDED
from app.records.inspections.store import inspections_by_id, with_remarks
from app.records.inspections.tables import inspections
from app.records.intake.record import foresee_inspections, record_from_file, refusals_of
from app.records.intake.twins import Twins
from app.rules.schemas.inspections import Inspection, NewInspection
from app.rules.schemas.plans import folded_zone
from app.scoring.vendor_status import disagrees
from app.standards.fields.store import FieldBook

STAYS_VOID = "Voided before, and left void. To store it again, give --bring-back-voided"
_IDS_IN_A_QUERY = 1000


@dataclass(frozen=True)
class PlannedBatch:
    sample: Sample
    position: int
    new: NewInspection
    # How many readings before it in the file have its panel, zone, time and numbers.
    earlier_twins: int


def plan_batches(
    file: MeasurementFile, samples: Sequence[Sample], defaults: Labels, filing: Filing | None = None
) -> list[PlannedBatch]:
    positions = {id(sample): position for position, sample in enumerate(file.samples)}
    seen: Counter[Hashable] = Counter()
    planned, filing = [], filing or Filing()
    for sample in samples:
        new = as_inspection(sample, defaults, filing)
        identity = _identity(new)
        planned.append(PlannedBatch(sample, positions[id(sample)], new, seen[identity]))
        seen[identity] += 1
    return planned


class BatchImport:
    """Takes a file's readings step by step. Each stored reading answers for only one of them."""

    def __init__(self, sha256: str, caller: Caller, bring_back_voided: bool = False) -> None:
        self._digest, self._caller = bytes.fromhex(sha256), caller
        self._bring_back_voided = bring_back_voided
        self._added: set[int] = set()
        self._found: set[int] = set()

    def check(self, connection: Connection, step: Sequence[PlannedBatch]) -> None:
        """Raises BadInput for a reading that is new and would be refused."""
        if not (refusals := refusals_of(connection, [batch.new for batch in step])):
            return
        earlier, _ = self._duplicates(connection, step, set())
        for index, refusal in refusals.items():
            if step[index].position not in earlier:
                raise BadInput(f"{step[index].sample.where}: {refusal}")

    def bring_back_if_all_void(
        self, connection: Connection, steps: Sequence[Sequence[PlannedBatch]]
    ) -> None:
        """An import that was taken back whole comes again, if nothing of their files stands."""
        voided: set[int] = set()
        for step in steps:
            earlier, void = self._duplicates(connection, step, set())
            if any(earlier.get(batch.position) not in void for batch in step):
                return
            voided |= void
        self._bring_back_voided = not _others_stand(connection, voided)

    def take(
        self, connection: Connection, step: Sequence[PlannedBatch], *, dry_run: bool = False
    ) -> list[ImportedItem]:
        """Store what is new, and the fields that duplicates lack. A dry run writes nothing."""
        earlier, voided = self._duplicates(connection, step, self._found)
        found = inspections_by_id(connection, set(earlier.values()))
        shown = {old.id: old for old in with_remarks(connection, list(found.values()))}
        new = [batch for batch in step if batch.position not in earlier]
        record = foresee_inspections if dry_run else record_from_file
        stored = record(connection, [batch.new for batch in new], self._caller)
        added = {batch.position: each for batch, each in zip(new, stored, strict=True)}
        if added and not dry_run:
            self._added.update(each.id for each in stored)
            links = [
                {"file_sha256": self._digest, "position": position, "inspection_id": each.id}
                for position, each in added.items()
            ]
            connection.execute(imported_readings.insert(), links)
        book, items = FieldBook(connection), []
        for batch in step:
            if batch.position in added:
                items.append(_item(batch.sample, added[batch.position], "added"))
                continue
            old = shown[earlier[batch.position]]
            items.append(item := _duplicate(batch, old, voided, book))
            if item.fields_added and not dry_run:
                lacking = {name: item.fields[name] for name in item.fields_added}
                correct_inspection(connection, old.id, lacking, self._caller.name)
        return items

    def _duplicates(
        self, connection: Connection, step: Sequence[PlannedBatch], taken: set[int]
    ) -> tuple[dict[int, int], set[int]]:
        """By position, the inspection that a reading is already; and the voided among those."""
        standing, once = _from_file(connection, self._digest, step)
        earlier = once | _stored_twins(connection, step, self._added, taken) | standing
        voided = set(voids_of(connection, set(earlier.values())))
        if self._bring_back_voided:
            return {position: old for position, old in earlier.items() if old not in voided}, set()
        return earlier, voided


def store_batches(
    connection: Connection,
    planned: Sequence[PlannedBatch],
    sha256: str,
    caller: Caller,
    bring_back_voided: bool = False,
) -> Iterator[ImportedItem]:
    """All in the caller's one transaction."""
    batches = BatchImport(sha256, caller, bring_back_voided)
    if not bring_back_voided:
        batches.bring_back_if_all_void(connection, [planned])
    batches.check(connection, planned)
    yield from batches.take(connection, planned)


def _duplicate(
    batch: PlannedBatch, old: Inspection, voided: Collection[int], book: FieldBook
) -> ImportedItem:
    item = _item(batch.sample, old, "duplicate")
    if old.id in voided:
        return item.model_copy(update={"voided": True, "note": STAYS_VOID})
    given = book.checked(batch.new.fields)
    differing = [
        f"the {book.fields[name].label} {quoted(was)}"
        for name, was in old.fields.items()
        if given.get(name, was).casefold() != was.casefold()
    ]
    return item.model_copy(
        update={
            "note": _other_labels(batch.new, old, differing),
            "fields": given | old.fields,
            "fields_added": [name for name in given if name not in old.fields],
        }
    )


def _identity(new: NewInspection) -> Hashable:
    values = (new.reading.spectra or new.reading.lab or {}).values()
    colour = new.reading.instrument_class, tuple(map(tuple, values))
    panel = new.part or (new.master, new.batch)
    return panel, folded_zone(new.zone or ""), new.measured_at, colour


def _other_labels(new: NewInspection, old: Inspection, other_fields: list[str]) -> str | None:
    labels = {"lot": (new.batch, old.batch), "master": (new.master, old.master)}
    labels |= {"model": (new.model, old.model)} if new.model and old.model else {}
    labels |= {"part": (new.part, old.part)} if new.part and old.part else {}
    labels["purpose"] = new.purpose, old.purpose
    kept = [f"the {name} {quoted(was)}" for name, (given, was) in labels.items() if given != was]
    remedy = "relabel it" if kept else "correct its fields"
    if not (both := " and ".join(kept + other_fields)):
        return None
    return f"Stored before with {both}, and left so. If that is wrong, {remedy}"


def _others_stand(connection: Connection, voided: set[int]) -> bool:
    """Whether any reading stands of the files that these came from."""
    links = imported_readings.c
    files: set[bytes] = set()
    ids = list(voided)
    for start in range(0, len(ids), _IDS_IN_A_QUERY):
        some = ids[start : start + _IDS_IN_A_QUERY]
        files.update(
            connection.scalars(select(links.file_sha256).where(links.inspection_id.in_(some)))
        )
    others = select(links.inspection_id).where(links.file_sha256.in_(files))
    return any(standing_in_for(connection, n) for n in set(connection.scalars(others)) - voided)


def _from_file(
    connection: Connection, digest: bytes, planned: Sequence[PlannedBatch]
) -> tuple[dict[int, int], dict[int, int]]:
    """By position, the standing and the voided inspections that this very file gave.

    It tells readings without a time or a part. A voided one under another part is no longer it.
    """
    given = {batch.position: batch.new for batch in planned}
    columns = imported_readings.c
    own = inspections.c
    links = select(columns.position, own.id, own.master, own.part, own.zone, NOT_VOIDED)
    links = links.join_from(imported_readings, inspections).where(
        columns.file_sha256 == digest, columns.position.in_(given)
    )
    standing, voided = {}, {}
    for position, stored, master, part, zone, stands in connection.execute(links).all():
        new = given[position]
        same_place = (part, folded_zone(zone or "")) == (new.part, folded_zone(new.zone or ""))
        if master != new.master and not (part and same_place):
            continue
        if last := stored if stands else standing_in_for(connection, stored):
            standing[position] = last
        elif same_place:
            voided[position] = stored
    return standing, voided


def _stored_twins(
    connection: Connection, planned: Sequence[PlannedBatch], added: set[int], taken: set[int]
) -> dict[int, int]:
    """By position, first one of its own time. They join those `taken` by earlier steps."""
    twins = Twins(connection).of_each([batch.new for batch in planned])
    fitting = [
        (batch, [twin for twin in own if twin.id not in added])
        for batch, own in zip(planned, twins, strict=True)
    ]
    found = {}
    for batch, own in fitting:
        exact = [twin for twin in own if batch.new.measured_at in (None, twin.measured_at)]
        if batch.earlier_twins < len(exact):
            found[batch.position] = exact[batch.earlier_twins].id
    taken.update(found.values())
    for batch, own in fitting:
        cut = (t.id for t in own if batch.new.measured_at not in (None, t.measured_at))
        if batch.position not in found and (twin := next((n for n in cut if n not in taken), None)):
            found[batch.position] = twin
            taken.add(twin)
    return found


def _item(sample: Sample, inspection: Inspection, outcome: Outcome) -> ImportedItem:
    shown = (
        *("master", "master_version", "instrument_class", "simulated"),
        *("batch", "part", "zone", "measured_at", "verdict", "marginal", "reasons", "fields"),
    )
    return ImportedItem(
        where=sample.where,
        name=sample.name,
        outcome=outcome,
        inspection_id=inspection.id,
        average=inspection.average.value,
        maximum=inspection.maximum.value,
        derived=sample.reading.derived,
        vendor_status=sample.reading.vendor_status,
        vendor_disagrees=disagrees(sample.reading.vendor_status, inspection.verdict),
        **{name: getattr(inspection, name) for name in shown},
    )
