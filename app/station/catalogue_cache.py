"""The station's copy of the catalogue, which follows the server's change by change."""

import logging
import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from app.client import Client
from app.core.schema import Model
from app.rules.catalogue import Catalogue
from app.rules.likeness import part_key
from app.rules.schemas.catalogue import CatalogueChanges, PlantFacts
from app.rules.schemas.masters import Master
from app.rules.schemas.orders import Order
from app.rules.schemas.plans import Plan
from app.rules.schemas.profiles import Profile
from app.station.cache import Cached
from app.station.catalogue_file import Row, read_rows, write_rows

_KINDS: dict[str, tuple[type[Model], str]] = {
    "masters": (Master, "code"),
    "profiles": (Profile, "name"),
    "plans": (Plan, "model"),
    "orders": (Order, "part"),
}
# Few enough that the server's other callers hardly notice.
_ORDERS_PER_PAGE = 250
log = logging.getLogger(__name__)

# By kind and key. None for a thing that is gone.
_Changed = Mapping[str, Mapping[str, Model | None]]


class CatalogueCache:
    """`value` is replaced and never altered, so a reading is judged by one state throughout."""

    def __init__(self, folder: Path) -> None:
        self._file, self._file_of_1_0 = folder / "catalogue.db", folder / "catalogue.json"
        self._turn = threading.Lock()
        self._cursor, self._saved = "", False
        self._parts_by_likeness: dict[str, frozenset[str]] = {}
        self.value: Catalogue | None = None
        self.plant: PlantFacts | None = None
        # Changes with any master or plan.
        self.edition = ""
        # The server has more orders waiting, for the next `refresh`.
        self.is_partial = False
        try:
            self._load()
        except (sqlite3.Error, ValueError):
            log.warning("%s cannot be read; it will be fetched again.", self._file)

    def refresh(self, client: Client) -> None:
        """Take all changes to the standards, and one page of orders."""
        while True:
            since = self._cursor
            query = {"since": since, "holds": "true", "limit": _ORDERS_PER_PAGE}
            answer = client.request("GET", "/catalogue/changes", query=query)
            # A newer server may add fields.
            changes = CatalogueChanges.model_validate(answer, extra="ignore")
            with self._turn:
                # Another thread may have moved on meanwhile, by an older answer or a newer one.
                if since == self._cursor:
                    self.is_partial = changes.more
                    return self._take(changes)

    def note_order(self, order: Order) -> None:
        """One that was asked for ahead of the next poll, which will bring it again."""
        with self._turn:
            if self.value and self.value.orders.get(order.part) != _in_use(order):
                self._apply({"orders": {order.part: _in_use(order)}}, whole=False)

    def orders_like(self, part: str) -> list[Order]:
        """The open orders that differ from it at most by case, blanks or a scanner's prefix."""
        orders = self.value.orders if self.value else {}
        alike = self._parts_by_likeness.get(part_key(part), ())
        return [orders[each] for each in sorted(alike) if each in orders]

    def _take(self, changes: CatalogueChanges) -> None:
        if self._saved and (changes.cursor, changes.plant) == (self._cursor, self.plant):
            return
        changed = {
            kind: {getattr(thing, key): _in_use(thing) for thing in getattr(changes, kind)}
            for kind, (_, key) in _KINDS.items()
        }
        self._apply(changed, changes.whole)
        self._cursor, self.plant = changes.cursor, changes.plant
        whole = changes.whole or not self._saved
        rows = _rows(dict(self.value or ()) if whole else changed, changes)
        self._saved = write_rows(self._file, rows, whole)
        if self._saved and whole:
            with suppress(OSError):
                self._file_of_1_0.unlink()

    def _apply(self, changed: _Changed, whole: bool) -> None:
        before = Catalogue() if whole or self.value is None else self.value
        index = {} if whole else self._parts_by_likeness
        for part, order in changed.get("orders", {}).items():
            likeness = part_key(part)
            others = index.pop(likeness, frozenset()) - {part}
            if alike := others | {part} if order else others:
                index[likeness] = alike
        update = {
            kind: _updated(getattr(before, kind), things)
            for kind, things in changed.items()
            if things
        }
        self.value, self._parts_by_likeness = before.model_copy(update=update), index
        if whole or update.keys() & {"masters", "plans"}:
            self.edition = uuid4().hex

    def _load(self) -> None:
        if not (rows := read_rows(self._file)):
            if older := Cached(Catalogue, "/catalogue", self._file_of_1_0).value:
                self._apply(dict(older), whole=True)
            return
        things: dict[str, dict[str, Model]] = {kind: {} for kind in _KINDS}
        for kind, key, document in rows:
            if kind in _KINDS:
                things[kind][key] = _KINDS[kind][0].model_validate_json(document, extra="ignore")
        about = {key: document for kind, key, document in rows if kind == "about"}
        self.plant = PlantFacts.model_validate_json(about.get("plant", ""), extra="ignore")
        self._apply(things, whole=True)
        self._cursor, self._saved = about.get("cursor", ""), True


def _in_use(thing: Any) -> Model | None:
    gone = not thing.open if isinstance(thing, Order) else thing.retired
    return None if gone else thing


def _updated(before: Mapping[str, Model], changed: Mapping[str, Model | None]) -> dict[str, Model]:
    after = dict(before)
    for key, thing in changed.items():
        if thing is None:
            after.pop(key, None)
        else:
            after[key] = thing
    return after


def _rows(changed: _Changed, changes: CatalogueChanges) -> Iterator[Row]:
    for kind, things in changed.items():
        for key, thing in things.items():
            yield kind, key, thing.model_dump_json() if thing else None
    yield "about", "plant", changes.plant.model_dump_json()
    yield "about", "cursor", changes.cursor
