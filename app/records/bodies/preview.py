"""Which bodies in the plant a change of standards or rules would hold, and which release.

The change is really saved and then undone, and the gate itself judges under what that saving
stored, so a preview cannot differ from saving. The line waits only for the saving.
"""

import hashlib
from collections import Counter
from collections.abc import Callable
from typing import Any

from pydantic import Field
from sqlalchemy import Connection, func, select

from app.core.schema import Model
from app.foundation.database.database import Database
from app.records.bodies.gathering import gather, in_steps
from app.records.bodies.judging import judged
from app.records.bodies.standards import Standards
from app.records.bodies.touched import parts_in_plant
from app.rules.catalogue import Catalogue
from app.rules.gate import release_of
from app.rules.schemas.bodies import Release
from app.rules.schemas.gate import CautionKind, ReleaseRules, RuleSet
from app.standards.masters.store import MASTERS
from app.standards.plans.store import PLANS
from app.standards.profiles.store import PROFILES
from app.standards.profiles.versions import Versions
from app.standards.release_rules.store import find_rules

# A plant holds fewer, unless its MES closes no orders.
MOST_BODIES = 5000
_LISTED = 100
_KINDS: dict[str, Versions[Any]] = {"masters": MASTERS, "profiles": PROFILES, "plans": PLANS}

Save = Callable[[Connection], object]


class ChangedBodies(Model):
    held: list[str] = Field([], description="The parts that may leave now, and then could not.")
    released: list[str] = Field([], description="The parts that are held now, and then could go.")

    def mark(self) -> str:
        """Names these bodies, so that a confirmation holds for them and no others."""
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()


class Effect(Model):
    """What saving would do to the bodies in the plant."""

    bodies: ChangedBodies
    in_plant: int = Field(description="With an open order, or with none and heard of lately.")
    looked_at: int = Field(description=f"The latest {MOST_BODIES} at most.")


class RulesPreview(Effect):
    """The effect in detail, with each body's reasons."""

    held_now: int
    held_then: int
    cautioned: dict[CautionKind, int] = Field(description="Bodies, whether held or not.")
    changes: list[Release] = Field(description=f"The first {_LISTED} answers that would differ.")
    changed: int


class Trial:
    """Watches a write that is going to be undone. Make it before that write begins."""

    def __init__(self, database: Database) -> None:
        self._database = database
        with database.read() as connection:
            self._before = {kind: _latest_versions(connection, kind) for kind in _KINDS}
        self._proposed = Catalogue()
        self._rules: ReleaseRules | None = None

    def note(self, connection: Connection) -> None:
        """Call after the change is made, and before it is undone."""
        changed = {
            kind: {
                key: _KINDS[kind].last_in_use(connection, key)
                for key, _ in _latest_versions(connection, kind) - before
            }
            for kind, before in self._before.items()
        }
        self._proposed, self._rules = Catalogue.model_validate(changed), find_rules(connection)

    def preview(self) -> RulesPreview:
        with self._database.read() as connection:
            then = Standards(connection, proposed=self._proposed, rules=self._rules)
            return _compare(connection, then)


def preview_change(database: Database, save: Save) -> RulesPreview:
    """`save` is the function that would store the change. It raises here what it would there."""
    trial = Trial(database)
    with database.write() as connection:
        save(connection)
        trial.note(connection)
        connection.rollback()
    return trial.preview()


def preview_rules(connection: Connection, proposed: RuleSet) -> RulesPreview:
    """For programs written against 1.1.0. `preview_change` takes any change."""
    rules = ReleaseRules(version=0, **proposed.model_dump(include=set(RuleSet.model_fields)))
    return _compare(connection, Standards(connection, rules=rules))


def _latest_versions(connection: Connection, kind: str) -> set[tuple[str, int]]:
    table, key = _KINDS[kind].table, _KINDS[kind].key
    latest = select(table.c[key], func.max(table.c.version)).group_by(table.c[key])
    return {(row[0], row[1]) for row in connection.execute(latest)}


def _compare(connection: Connection, proposed: Standards) -> RulesPreview:
    parts, today = parts_in_plant(connection), Standards(connection)
    held_now = held_then = 0
    cautioned: Counter[CautionKind] = Counter()
    changes = []
    for step in in_steps(parts[:MOST_BODIES]):
        before = gather(connection, step, standards=today)
        after = gather(connection, step, standards=proposed)
        for part in step:
            now, then = judged(connection, before[part]), judged(connection, after[part])
            held_now += not now.may_leave
            held_then += not then.may_leave
            cautioned.update({caution.kind for caution in then.cautions})
            if now.may_leave != then.may_leave:
                changes.append(release_of(then))
    # Releases first: they are the ones that can ship a wrong car.
    changes.sort(key=lambda change: (not change.may_leave, change.part))
    return RulesPreview(
        bodies=ChangedBodies(
            held=[change.part for change in changes if not change.may_leave],
            released=[change.part for change in changes if change.may_leave],
        ),
        in_plant=len(parts),
        looked_at=min(len(parts), MOST_BODIES),
        held_now=held_now,
        held_then=held_then,
        cautioned=cautioned,
        changes=changes[:_LISTED],
        changed=len(changes),
    )
