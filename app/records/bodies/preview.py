"""Which bodies in the plant would be held under other rules. Nothing is stored."""

from collections import Counter
from dataclasses import replace

from pydantic import Field
from sqlalchemy import Connection

from app.core.schema import Model
from app.records.bodies.catch_up import parts_in_plant
from app.records.bodies.gathering import gather, in_steps
from app.records.bodies.judging import judged
from app.rules.gate import release_of
from app.rules.schemas.bodies import Release
from app.rules.schemas.gate import CautionKind, ReleaseRules, RuleSet

MOST_BODIES = 2000
_LISTED = 100


class RulesPreview(Model):
    in_plant: int = Field(description="With an open order, or with none and heard of lately.")
    looked_at: int = Field(description=f"The latest {MOST_BODIES} at most.")
    held_now: int
    held_then: int
    cautioned: dict[CautionKind, int] = Field(description="Bodies, whether held or not.")
    changes: list[Release] = Field(description=f"The first {_LISTED} answers that would differ.")
    changed: int


def preview_rules(connection: Connection, proposed: RuleSet) -> RulesPreview:
    rules = ReleaseRules(version=0, **proposed.model_dump(include=set(RuleSet.model_fields)))
    parts = parts_in_plant(connection)
    held_now = held_then = 0
    cautioned: Counter[CautionKind] = Counter()
    changes = []
    for step in in_steps(parts[:MOST_BODIES]):
        gathered = gather(connection, step)
        for part in step:
            evidence = gathered[part].evidence.model_copy(update={"rules": rules})
            now = judged(connection, gathered[part])
            then = judged(connection, replace(gathered[part], evidence=evidence))
            held_now += not now.may_leave
            held_then += not then.may_leave
            cautioned.update({caution.kind for caution in then.cautions})
            if now.may_leave != then.may_leave:
                changes.append(release_of(then))
    return RulesPreview(
        in_plant=len(parts),
        looked_at=min(len(parts), MOST_BODIES),
        held_now=held_now,
        held_then=held_then,
        cautioned=cautioned,
        changes=changes[:_LISTED],
        changed=len(changes),
    )
