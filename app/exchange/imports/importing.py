"""One import: read the file once, check all of it, then store it in short transactions."""

import math
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVar
from zoneinfo import ZoneInfo

from sqlalchemy import Connection

from app.core.errors import BadInput, Conflict, PaintQCError, TooLarge, Unavailable
from app.core.progress import OnProgress, Progress, unheard
from app.exchange.imports import batches, masters
from app.exchange.imports.mappings import get_mapping
from app.exchange.imports.schemas import (
    MAX_READINGS,
    ColumnRead,
    ImportedItem,
    ImportQuery,
    ImportReport,
)
from app.exchange.imports.steps import in_steps
from app.files.differences import MasterHistory, among_stored
from app.files.drafts import listed, quoted
from app.files.isolation import isolated
from app.files.labelling import Filing, Labels, batches_among, chosen, label_for, masters_among
from app.files.options import ReadOptions, Statements, pairs
from app.files.recording import in_recording_order, recording_warnings
from app.files.samples import MeasurementFile, Sample, read_bytes
from app.foundation.access.audit import record_change
from app.foundation.access.roles import Caller
from app.foundation.database.database import OUTAGES, Database
from app.records.bodies.preview import Trial
from app.rules.schemas.fields import Purpose
from app.rules.schemas.masters import Master
from app.standards.fields.store import FieldBook, all_fields
from app.standards.masters.store import find_master, get_master

_Planned = TypeVar("_Planned")
_Steps = list[list[batches.PlannedBatch]]

# A large file takes hundreds of megabytes until it is stored, so a server takes one at a time.
_LARGE_BYTES = 2**20
_large_file = threading.Lock()
_PAUSE_S = 0.005
_MOST_NOTES = 20
FOR_MASTERS = {"average", "maximum", "warning", "formula", "profile", "update"}
FOR_BATCHES = {"purpose", "history", "field"}
_NOT_AUDITED = {"items", "dry_run", "notes", "unused_columns", "columns"}


def options_for(database: Database, query: ImportQuery) -> ReadOptions:
    saved = ReadOptions()
    if query.mapping:
        with database.read() as connection:
            saved = get_mapping(connection, query.mapping).options
    stated = query.model_dump(include=set(Statements.model_fields))
    named = {"columns": query.column, "angles": query.angle, "standards": query.standard}
    return saved.overlaid(**{name: pairs(given) for name, given in named.items()}, **stated)


def import_file(
    database: Database,
    data: bytes,
    query: ImportQuery,
    caller: Caller,
    plant_zone: ZoneInfo,
    trial: Trial | None = None,
    on_progress: OnProgress = unheard,
) -> ImportReport:
    """A `trial` is shown what a dry run of masters stored, before that is undone."""
    options = options_for(database, query)
    with _turn(len(data), on_progress):
        on_progress(Progress("reading"))
        stored = among_stored(partial(_stored_master, database), query.master)
        known = stored if query.kind == "batches" else None
        name = query.file_name
        with database.read() as connection:
            fields = list(all_fields(connection).values()) if known else []
        file = isolated(name, read_bytes, data, name, options, plant_zone, known, fields)
        job = _Import(database, file, query, caller, on_progress)
        try:
            return job.of_masters(trial) if query.kind == "masters" else job.of_batches()
        except (BadInput, Conflict, TooLarge, Unavailable) as error:
            raise type(error)(f"{name}: {str(error).rstrip('.')}. {job.what_is_left()}") from None


@contextmanager
def _turn(file_bytes: int, on_progress: OnProgress) -> Iterator[None]:
    if file_bytes < _LARGE_BYTES:
        yield
        return
    while not _large_file.acquire(timeout=1):
        on_progress(Progress("waiting"))
    try:
        yield
    finally:
        _large_file.release()


def _let_others_write() -> None:
    """A writer that is waiting, in this process or another, needs a moment to take its turn."""
    time.sleep(_PAUSE_S)


def _stored_master(database: Database, code: str) -> MasterHistory | None:
    def version(number: int) -> Master:
        with database.read() as connection:
            return get_master(connection, code, number)

    with database.read() as connection:
        latest = find_master(connection, code)
    return MasterHistory(latest, version) if latest else None


class _Import:
    def __init__(
        self,
        database: Database,
        file: MeasurementFile,
        query: ImportQuery,
        caller: Caller,
        on_progress: OnProgress,
    ) -> None:
        self._database, self._file, self._query = database, file, query
        self._caller, self._on_progress = caller, on_progress
        self._sections = 1
        # Of the steps that are committed.
        self._items: list[ImportedItem] = []

    def of_masters(self, trial: Trial | None) -> ImportReport:
        """In one transaction: a plant has few, and bodies must not see half of a change."""
        file, query = self._file, self._query
        if stray := query.model_dump(include=FOR_BATCHES, exclude_defaults=True):
            raise BadInput(f"{', '.join(stray)} would not apply to masters; import it as batches")
        planned = self._section(masters.plan_masters(_wanted(file, query), query.master))
        if len(planned) > MAX_READINGS:
            raise TooLarge(
                f"it holds {len(planned):,} masters, and one import takes {MAX_READINGS:,}. If "
                "these are batches, import it as batches; else split it"
            )
        file.warnings.extend(masters.averaging_warnings(planned))
        with self._database.write() as connection:
            actor = self._caller.name
            items = list(masters.store_masters(connection, planned, query, actor, file.warnings))
            if query.dry_run:
                if trial:
                    trial.note(connection)
                # Only the real thing, undone, is sure to show what the real thing would do.
                connection.rollback()
            else:
                self._audit(connection, items)
        return _report(file, query, self._sections, items)

    def of_batches(self) -> ImportReport:
        """All are checked before the first is stored, so that a faulty file stores nothing."""
        query, planned = self._query, self._planned_batches()
        steps = in_steps(planned)
        taking = batches.BatchImport(self._file.sha256, self._caller, query.bring_back_voided)
        if not query.bring_back_voided:
            with self._database.read() as connection:
                taking.bring_back_if_all_void(connection, steps)
        for step in self._counted("checking", steps):
            with self._database.read() as connection:
                taking.check(connection, step)
                if query.dry_run:
                    self._items += taking.take(connection, step, dry_run=True)
        if not query.dry_run:
            self._store(taking, steps)
        item_at = dict(zip((b.position for step in steps for b in step), self._items, strict=True))
        items = [item_at[batch.position] for batch in planned]
        return _report(self._file, query, self._sections, items)

    def what_is_left(self) -> str:
        added = sum(item.outcome == "added" for item in self._items)
        if self._query.dry_run or not added:
            return "Nothing was stored."
        return f"{added:,} readings were stored before that. Import it again to store the rest."

    def _store(self, taking: batches.BatchImport, steps: _Steps) -> None:
        try:
            for step in self._counted("storing", steps):
                with self._database.write() as connection:
                    items = taking.take(connection, step)
                    if step is steps[-1]:
                        self._audit(connection, self._items + items)
                self._items += items
                _let_others_write()
        except PaintQCError:
            with suppress(Unavailable, *OUTAGES), self._database.write() as connection:
                self._audit(connection, self._items, unfinished=True)
            raise

    def _counted(self, stage: str, steps: _Steps) -> Iterator[list[batches.PlannedBatch]]:
        done, total = 0, sum(map(len, steps))
        for step in steps:
            self._on_progress(Progress(stage, done, total))
            yield step
            done += len(step)

    def _planned_batches(self) -> Sequence[batches.PlannedBatch]:
        file, query = self._file, self._query
        samples = _wanted(file, query)
        if stray := query.model_dump(include=FOR_MASTERS, exclude_defaults=True):
            raise BadInput(f"{', '.join(stray)} would not apply to batches; import it as masters")
        defaults = Labels(**query.model_dump(include=set(Labels.model_fields)))
        for label, given in defaults:
            if given and any(label_for(sample, label, given) != given for sample in samples):
                file.warnings.append(
                    f"The file names its own {label}, which was used over '{given}'"
                )
        unordered = batches.plan_batches(file, samples, defaults, self._filing(samples))
        ordered = in_recording_order(unordered, lambda batch: batch.new)
        planned = self._section(ordered)
        file.warnings.extend(recording_warnings([(each.sample, each.new) for each in planned]))
        return planned

    def _filing(self, samples: Sequence[Sample]) -> Filing:
        query, warnings = self._query, self._file.warnings
        with self._database.read() as connection:
            book = FieldBook(connection)
            fields = book.checked({n: v.strip() for n, v in query.field_pairs() if v.strip()})
        for name, given in fields.items():
            if any(s.fields.get(name, given).casefold() != given.casefold() for s in samples):
                label = book.fields[name].label
                warnings.append(f"The file names its own {label}, which was used over '{given}'")
        if query.purpose and any(s.purpose not in (None, query.purpose) for s in samples):
            warnings.append(
                f"The file names its own purpose, which was used over '{query.purpose}'"
            )
        purpose = query.purpose or Purpose.PRODUCTION
        return Filing(purpose=purpose, fields=fields, history=query.history)

    def _section(self, planned: Sequence[_Planned]) -> Sequence[_Planned]:
        """All, unless a program asks for a section, as it had to up to 1.1.0."""
        if (section := self._query.section) is None:
            return planned
        self._sections = math.ceil(len(planned) / MAX_READINGS)
        if section > self._sections:
            raise BadInput(f"its last section is {self._sections}")
        return planned[(section - 1) * MAX_READINGS : section * MAX_READINGS]

    def _audit(self, connection: Connection, items: list[ImportedItem], **more: object) -> None:
        if any(item.outcome != "duplicate" or item.fields_added for item in items):
            report = _report(self._file, self._query, self._sections, items)
            summary = report.model_dump(mode="json", exclude=_NOT_AUDITED) | more
            summary |= self._query.model_dump(
                mode="json", include=FOR_BATCHES, exclude_defaults=True
            )
            record_change(connection, self._caller.name, "file.imported", self._file.name, summary)


def _wanted(file: MeasurementFile, query: ImportQuery) -> list[Sample]:
    if query.sample:
        return chosen(file.samples, query.sample)
    samples = (masters_among if query.kind == "masters" else batches_among)(file.samples)
    if others := [sample for sample in file.samples if sample.is_master != samples[0].is_master]:
        kind = "standards" if others[0].is_master else "batches"
        file.notes.append(f"Passed over its {kind}: {listed((quoted(s.name) for s in others), 5)}")
    return samples


def _report(
    file: MeasurementFile, query: ImportQuery, sections: int, items: list[ImportedItem]
) -> ImportReport:
    counts = Counter(item.outcome for item in items)
    if query.dry_run:
        unsaved = {"inspection_id": None}
        items = [i if i.outcome == "duplicate" else i.model_copy(update=unsaved) for i in items]
    noted = defaultdict(list)
    for item in items:
        if item.note:
            noted[item.note].append(item.where)
    notes = [f"{note}: {listed(places, 3)}" for note, places in noted.items()]
    warnings = file.warnings + notes[:_MOST_NOTES]
    if more := len(notes[_MOST_NOTES:]):
        warnings.append(f"And {more:,} more about readings that were stored before")
    if places := [item.where for item in items if item.vendor_disagrees]:
        stated = sum(item.vendor_status is not None for item in items)
        warnings.append(
            f"The vendor's status disagrees with ours for {len(places)} of {stated}: "
            f"{listed(places, 10)}"
        )
    return ImportReport(
        kind=query.kind,
        dry_run=query.dry_run,
        file_name=file.name,
        format=file.format,
        sha256=file.sha256,
        section=query.section or 1,
        sections=sections,
        added=counts["added"],
        updated=counts["updated"],
        duplicates=counts["duplicate"],
        completed=sum(bool(item.fields_added) for item in items),
        warnings=warnings,
        notes=file.notes,
        unused_columns=file.unused_columns,
        columns=[ColumnRead(**column._asdict()) for column in file.columns],
        items=items,
    )
