"""Reading lots. One lot is rolled up from its inspections, as a stream."""

import heapq
from collections import Counter, defaultdict, namedtuple
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row, exists, select, tuple_

from app.core.errors import BadInput, Conflict, NotFound
from app.core.paging import Page, page_of
from app.records.inspections.packing import figure_rows
from app.records.inspections.places import PLACED_COLUMNS, Places
from app.records.inspections.search import (
    NOT_VOIDED,
    InspectionFilter,
    indexed_conditions,
    past_cursor,
)
from app.records.inspections.tables import inspections
from app.records.inspections.timeline import Condition, time_cursor, without_index
from app.records.lots.effects import effect_spreads
from app.records.lots.findings import gate_findings
from app.records.lots.schemas import (
    EFFECTS_OF_LATEST,
    LISTED,
    Lot,
    LotChoice,
    LotGroup,
    LotQuery,
    LotSummary,
)
from app.records.lots.spread import AngleStatistics
from app.records.lots.standing import standing
from app.records.lots.tables import lots
from app.rules.counting import taken_at
from app.rules.schemas.bodies import BodyVerdict
from app.rules.schemas.fields import Purpose
from app.scoring.result import Verdict
from app.standards.fields.store import all_fields

_CHUNK = 2000
_columns = inspections.c
_BY_PLACE = (
    select(
        *PLACED_COLUMNS,
        *_columns["master", "master_version", "instrument_class", "marginal", "figures"],
    )
    .where(NOT_VOIDED)
    .order_by(_columns.part, _columns.zone)
    .execution_options(yield_per=_CHUNK)
)
# A lot's rows are read many times over, and a plain tuple's fields are far quicker than a row's.
_Reading: Any = namedtuple("_Reading", _BY_PLACE.selected_columns.keys())  # type: ignore[misc]


def list_lots(connection: Connection, query: LotQuery) -> Page[LotSummary]:
    statement = select(lots).order_by(lots.c.measured_at.desc(), lots.c.id.desc())
    if query.batch:
        statement = statement.where(lots.c.batch == query.batch)
    if query.master:
        # A lot's own index is the narrower one, so keep the planner off the colour's.
        of_master = lots.c.master == query.master
        statement = statement.where(without_index(of_master) if query.batch else of_master)
    if query.supplier:
        statement = statement.where(lots.c.supplier == query.supplier)
    wanted = InspectionFilter(field=query.field, purpose=query.purpose, voided=False)
    if wanted.found_by_field():
        having = indexed_conditions(connection, wanted)
        with_it = select(*_columns["batch", "master", "supplier"]).where(*having)
        statement = statement.where(tuple_(*lots.c["batch", "master", "supplier"]).in_(with_it))
    elif query.purpose is Purpose.PRODUCTION:
        # Nearly every lot has such a reading, so each is asked in turn.
        alike = (_columns[name] == lots.c[name] for name in ("master", "supplier"))
        its_own = _columns.batch == lots.c.batch, without_index(*alike, *wanted.further_checks())
        statement = statement.where(exists().where(*its_own))
    if query.after:
        statement = statement.where(past_cursor(query.after, lots))
    rows = connection.execute(statement.limit(query.limit + 1)).mappings().all()
    found = [
        LotSummary(
            **{n: row[n] for n in LotSummary.model_fields} | {"simulated": row["simulated"] > 0}
        )
        for row in rows
    ]
    return page_of(
        found,
        query.limit,
        lambda _last: time_cursor(*(rows[query.limit - 1][n] for n in ("measured_at", "id"))),
    )


def get_lot(connection: Connection, batch: str, supplier: str | None = None) -> Lot:
    """See `supplier_of_lot` for which of several like-named lots it is."""
    supplier, tally = supplier_of_lot(connection, batch, supplier), _Tally()
    with connection.execute(_BY_PLACE.where(*of_lot(batch, supplier))) as rows:
        for row in standing(Places(connection), tally.seen(map(_Reading._make, rows))):
            tally.add(row)
    findings = gate_findings(connection, batch, tally.ids, tally.parts, is_own=not supplier)
    return tally.lot(connection, batch, {"supplier": supplier, **findings})


def supplier_of_lot(connection: Connection, batch: str, wanted: str | None = None) -> str:
    """Unless one is wanted: empty for the plant's own lot, or else its only supplier."""
    found = connection.scalars(select(_columns.supplier).filter_by(batch=batch).distinct()).all()
    fitting = [each for each in found if wanted is None or each.casefold() == wanted.casefold()]
    if not fitting:
        whose = f" from '{wanted}'" if wanted else ""
        raise NotFound(f"There is no inspection of the lot '{batch}'{whose}.")
    if len(fitting) > 1 and "" not in fitting:
        raise Conflict(
            f"These suppliers each have a lot '{batch}': {', '.join(sorted(found))}. Name one."
        )
    return str(min(fitting))


def chosen_supplier(connection: Connection, choice: LotChoice) -> str | None:
    """It may be given by name, or as the plant's own field for it."""
    fields = all_fields(connection) if choice.field else {}
    for name, value in choice.field_pairs():
        if name not in fields or not fields[name].names_supplier:
            raise BadInput.at("field", f"a lot is whole, so '{name}' cannot narrow it")
        return value
    return choice.supplier


def of_lot(batch: str, supplier: str = "") -> list[Condition]:
    """The conditions on a lot's inspections."""
    return [_columns.batch == batch, without_index(_columns.supplier == supplier)]


def lot_filter(batch: str, supplier: str = "") -> dict[str, Any]:
    """As `of_lot`, for an `InspectionFilter` or an address."""
    return {"batch": batch} | ({"supplier": supplier} if supplier else {"own_lots": True})


def standing_ids(connection: Connection, batch: str, supplier: str = "") -> list[int]:
    with connection.execute(_BY_PLACE.where(*of_lot(batch, supplier))) as rows:
        return [row.id for row in standing(Places(connection), rows)]


@dataclass
class _Group:
    count: int = 0
    versions: set[int] = field(default_factory=set)
    statistics: AngleStatistics = field(default_factory=AngleStatistics)
    pending: list[bytes] = field(default_factory=list)
    latest: list[tuple[datetime, int]] = field(default_factory=list)

    def add(self, row: Row[Any]) -> None:
        self.count += 1
        self.versions.add(row.master_version)
        self.pending.append(row.figures)
        keep = heapq.heappush if self.count <= EFFECTS_OF_LATEST else heapq.heappushpop
        keep(self.latest, (row.measured_at, row.id))
        if len(self.pending) >= _CHUNK:
            self.flush()

    def flush(self) -> AngleStatistics:
        self.statistics.add(figure_rows(b"".join(self.pending)))
        self.pending.clear()
        return self.statistics


class _Tally:
    def __init__(self) -> None:
        self.readings = self.marginal = 0
        self.fail_ids: set[int] = set()
        self.ids: list[int] = []
        self.parts: set[str] = set()
        self.simulated = False
        self.first: datetime | None = None
        self.last: datetime | None = None
        self.verdicts: Counter[str] = Counter()
        self.failures: list[tuple[datetime, int]] = []
        self.groups: dict[tuple[str, str], _Group] = defaultdict(_Group)

    def seen(self, rows: Iterable[Any]) -> Iterator[Row[Any]]:
        for row in rows:
            moment = taken_at(row)
            self.readings += 1
            if (part := row.part) and not row.source:
                self.parts.add(part)
            if row.verdict == Verdict.FAIL:
                self.fail_ids.add(row.id)
            self.simulated |= row.simulated
            self.first = min(self.first or moment, moment)
            self.last = max(self.last or moment, moment)
            yield row

    def add(self, row: Row[Any]) -> None:
        self.ids.append(row.id)
        self.verdicts[row.verdict] += 1
        self.marginal += row.marginal
        if row.verdict != Verdict.INVALID:
            self.groups[row.master, row.instrument_class].add(row)
        if row.verdict == Verdict.FAIL:
            keep = heapq.heappush if len(self.failures) < LISTED else heapq.heappushpop
            keep(self.failures, (taken_at(row), row.id))

    def lot(self, connection: Connection, batch: str, findings: Mapping[str, Any]) -> Lot:
        stand = self.verdicts.total()
        failed, invalid = self.verdicts[Verdict.FAIL], self.verdicts[Verdict.INVALID]
        reasons = [] if stand else ["Every reading has been voided"]
        if failed:
            reasons.append(f"Out of tolerance: {failed} of {stand} readings")
        if invalid:
            reasons.append(f"Invalid and not measured again: {invalid} of {stand} readings")
        superseded_fails = sorted(self.fail_ids.difference(self.ids), reverse=True)
        unfailed = BodyVerdict.INCOMPLETE if reasons else BodyVerdict.PASS
        return Lot(
            batch=batch,
            verdict=BodyVerdict.FAIL if failed else unfailed,
            reasons=reasons,
            passed=self.verdicts[Verdict.PASS],
            marginal=self.marginal,
            failed=failed,
            invalid=invalid,
            superseded=self.readings - stand,
            superseded_fails=len(superseded_fails),
            superseded_fail_ids=superseded_fails[:LISTED],
            **findings,
            failed_ids=[failure for _, failure in sorted(self.failures, reverse=True)],
            simulated=self.simulated,
            first_measured_at=self.first,
            measured_at=self.last,
            groups=[
                LotGroup(
                    master=master,
                    instrument_class=instrument_class,
                    master_versions=sorted(group.versions),
                    count=group.count,
                    angles=group.flush().spreads(),
                    effects=effect_spreads(connection, [each for _, each in group.latest]),
                )
                for (master, instrument_class), group in sorted(self.groups.items())
            ],
        )
