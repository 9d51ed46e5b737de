"""A file's rows as orders, for a plant without an MES. All are checked before one is stored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import ValidationError
from sqlalchemy import Connection

from app.core.errors import BadInput
from app.core.progress import OnProgress, Progress, unheard
from app.exchange.imports.importing import options_for
from app.exchange.imports.schemas import ImportQuery
from app.files.drafts import listed, quoted
from app.files.geometry import plain
from app.files.isolation import isolated
from app.files.orders import OrderRow, read_orders
from app.foundation.access.audit import record_change
from app.foundation.database.database import Database
from app.records.intake.announce import announce_order, refuse_unknown_names
from app.rules.cycles import same_order, starts_cycle
from app.rules.likeness import part_key
from app.rules.schemas.orders import NewOrder, Order
from app.standards.fields.store import FieldBook, all_fields
from app.standards.orders.store import find_order
from app.standards.plans.store import find_plan

_ORDERS_PER_STEP = 25


@dataclass(frozen=True)
class PlannedOrder:
    where: str
    new: NewOrder
    earlier: Order | None

    @property
    def outcome(self) -> Literal["added", "updated", "duplicate"]:
        """A list that is sent again must not reopen the orders of parts that have left."""
        if (earlier := self.earlier) is None:
            return "added"
        has_news = earlier.open and not self.new.fields.items() <= earlier.fields.items()
        return "updated" if has_news or not same_order(self.new, earlier) else "duplicate"

    @property
    def may_repaint(self) -> bool:
        return self.outcome == "updated" and starts_cycle(self.new, self.earlier)


@dataclass(frozen=True)
class OrderReport:
    file_name: str
    dry_run: bool
    orders: list[PlannedOrder]
    warnings: list[str]
    unused_columns: list[str]

    def count(self, outcome: str) -> int:
        return sum(order.outcome == outcome for order in self.orders)


def import_orders(
    database: Database,
    data: bytes,
    query: ImportQuery,
    actor: str,
    on_progress: OnProgress = unheard,
) -> OrderReport:
    """The query's model, master, lot and fields stand in where the file has none."""
    options = options_for(database, query)
    with database.read() as connection:
        fields = list(all_fields(connection).values())
    file = isolated(query.file_name, read_orders, data, options, fields)
    with database.read() as connection:
        planned = _plan(connection, file.rows, query, options.standards)
        models = dict.fromkeys(each.new.model for each in planned)
        planless = [quoted(model) for model in models if find_plan(connection, model) is None]
    warnings = list(file.notes)
    if planless:
        warnings.append(f"No plan, so no zone would be asked for: {listed(planless, 5)}")
    report = OrderReport(query.file_name, query.dry_run, planned, warnings, file.unused_columns)
    if not query.dry_run:
        _store(database, report, actor, on_progress)
    return report


def _plan(
    connection: Connection, rows: Sequence[OrderRow], query: ImportQuery, codes: Mapping[str, str]
) -> list[PlannedOrder]:
    book, ours = FieldBook(connection), {plain(theirs): code for theirs, code in codes.items()}
    defaults = query.model_dump(include={"model", "master", "batch"}, exclude_none=True)
    planned: dict[str, PlannedOrder] = {}
    for row in rows:
        given = defaults | row.labels | {"fields": dict(query.field_pairs()) | row.fields}
        if code := ours.get(plain(row.labels.get("master", ""))):
            given["master"] = code
        try:
            new = NewOrder.model_validate(given)
            new = new.model_copy(update={"fields": book.checked(new.fields)})
            earlier = find_order(connection, new.part)
            own = PlannedOrder(row.where, _keeping(new, earlier), earlier)
            if own.outcome != "duplicate":
                refuse_unknown_names(connection, own.new)
        except ValidationError as error:
            raise BadInput(str(BadInput.from_validation(error.errors(), row.where))) from None
        except BadInput as error:
            raise BadInput(f"{row.where}: {error}") from None
        # A list may name a part once for each of its zones or deliveries.
        if (first := planned.setdefault(part_key(new.part), own)).new != own.new:
            raise BadInput(f"{row.where}: {quoted(new.part)} is ordered otherwise in {first.where}")
    return list(planned.values())


def _keeping(new: NewOrder, earlier: Order | None) -> NewOrder:
    """What a row does not say stays as it was ordered, such as a contrast roof."""
    if earlier is None or new.model != earlier.model:
        return new
    batch = new.batch or (earlier.batch if new.master == earlier.master else None)
    return new.model_copy(update={"zone_masters": earlier.zone_masters, "batch": batch})


def _store(database: Database, report: OrderReport, actor: str, on_progress: OnProgress) -> None:
    """In short transactions, between which stations take their turns."""
    news = [each.new for each in report.orders if each.outcome != "duplicate"]
    for start in range(0, len(news), _ORDERS_PER_STEP):
        on_progress(Progress("storing", start, len(news)))
        with database.write() as connection:
            for new in news[start : start + _ORDERS_PER_STEP]:
                announce_order(connection, new, actor)
            if start + _ORDERS_PER_STEP >= len(news):
                counts = {name: report.count(name) for name in ("added", "updated")}
                detail = {"kind": "orders", "duplicates": report.count("duplicate"), **counts}
                record_change(connection, actor, "file.imported", report.file_name, detail)
