"""What bodies are judged by: rules, masters, plans, profiles, calibration policies and checks.

They change rarely and are dear to load, so they are kept. Checks are only added, and every other
change is audited, so the newest check and audit entry tell whether what is kept still holds,
whichever server made the change.
"""

from collections.abc import Callable, Collection, Hashable, Sequence
from functools import partial
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from sqlalchemy import Connection, Engine, select

from app.foundation.access.tables import audit_entries
from app.records.fleet.history import checks_around, every_policy, lapses_of
from app.records.fleet.tables import calibration_records
from app.rules.catalogue import Catalogue
from app.rules.lapses import Lapse
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import ReleaseRules
from app.rules.schemas.plans import Plan
from app.standards.masters.store import MASTERS
from app.standards.plans.store import PLANS
from app.standards.profiles.store import PROFILES
from app.standards.profiles.versions import Versions
from app.standards.release_rules.store import find_rules

_Kept = TypeVar("_Kept")
# With their times, as a rollback or a restore may reuse an id.
_LAST_CHANGE = select(
    *(
        select(table.c[column]).order_by(table.c.id.desc()).limit(1).scalar_subquery()
        for table, time in ((audit_entries, "at"), (calibration_records, "recorded_at"))
        for column in ("id", time)
    )
)
_MOST_KEPT = 2000
_kept: WeakKeyDictionary[Engine, tuple[object, dict[Hashable, Any]]] = WeakKeyDictionary()


class Yardsticks:
    """As they are now. Make a new one for each piece of work."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        last_change = tuple(connection.execute(_LAST_CHANGE).one())
        as_of, self._found = _kept.get(connection.engine, (None, {}))
        if as_of != last_change or len(self._found) > _MOST_KEPT:
            self._found = {}
            _kept[connection.engine] = last_change, self._found

    def rules(self) -> ReleaseRules:
        return self._load(find_rules)

    def lapses(self, attempts: Sequence[Attempt]) -> dict[int, list[Lapse]]:
        """Of calibration, by inspection id, for those that have any."""
        return lapses_of(attempts, self._load(every_policy), partial(self._load, checks_around))

    def plan(self, model: str, version: int | None = None) -> Plan | None:
        """The latest version, unless one is named."""
        return self._load(PLANS.get, model, version) if version else self._load(PLANS.find, model)

    def today(self, model: str | None, attempts: Collection[Attempt]) -> Catalogue:
        """What would judge these readings now. A colour or model that has ended holds no body."""
        masters = frozenset(attempt.master for attempt in attempts)
        profiles = frozenset(a.profile for a in attempts if a.tolerance_from == "request")
        return self._load(_in_use, frozenset([model]), masters, profiles)

    def _load(self, load: Callable[..., _Kept], *key: Hashable) -> _Kept:
        name = load.__qualname__, *key
        if name not in self._found:
            self._found[name] = load(self._connection, *key)
        found: _Kept = self._found[name]
        return found


def _in_use(connection: Connection, *names: Collection[str | None]) -> Catalogue:
    kinds: dict[str, Versions[Any]] = {"plans": PLANS, "masters": MASTERS, "profiles": PROFILES}
    return Catalogue.model_validate(
        {
            kind: {key: it for key in keys if key and (it := kept.last_in_use(connection, key))}
            for (kind, kept), keys in zip(kinds.items(), names, strict=True)
        }
    )
