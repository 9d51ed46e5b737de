"""The pure gate, from tables of evidence. No server and no database."""

from datetime import UTC, datetime, timedelta

import pytest

from app.rules.counting import count, zone_identity
from app.rules.evidence import Evidence
from app.rules.gate import judge, judge_body
from app.rules.schemas.bodies import Attempt
from app.rules.schemas.gate import NO_RULES, ReleaseRules
from app.rules.schemas.plans import Plan
from app.rules.schemas.remarks import Decision
from app.scoring.reading import Reading
from tests.support.readings import TOLERANCE, grey_off_by

START = datetime(2026, 3, 2, 6, tzinfo=UTC)
RULES = ReleaseRules(version=1, hold_on="all", excepted=["no-order"], max_retests=1)
MADE = {"comment": "", "created_at": START, "created_by": "admin"}
PLAN = Plan(
    model="SALOON",
    version=1,
    zones=[{"name": "wing"}, {"name": "bumper"}],
    neighbours=[{"zones": ["wing", "bumper"], "tolerance": TOLERANCE}],
    **MADE,
)
SPHERE = {"instrument_class": "sphere", "lab": {"45": [50.0, 0.0, 0.0]}}


def at(minute):
    return START + timedelta(minutes=minute)


def attempt(number, zone="wing", off_by=0.1, measured=None, recorded=None, **fields):
    """By default the server timed it, at the minute of its number."""
    recorded = number if recorded is None else recorded
    usual = dict.fromkeys(("marginal", "simulated", "voided"), False) | {
        "verdict": "fail" if abs(off_by) > TOLERANCE["average"] else "pass",
        "timing": "server" if measured is None else "station",
        "instrument_class": "multiangle",
    }
    return Attempt(
        **{"id": number, "zone": zone, "master": "GREY", "batch": "LOT-1", "model": "SALOON"},
        **{"plan_version": 1, "tolerance_from": "master", "station": None},
        **{"average": abs(off_by), "maximum": abs(off_by)},
        measured_at=at(recorded if measured is None else measured),
        recorded_at=at(recorded),
        **usual | fields,
    )


class Story:
    """Judges after each act and keeps the holds, as the server does."""

    def __init__(self, rules):
        self.evidence = Evidence(part="VIN1", attempts=[], plan=PLAN, order=None, rules=rules)
        self.minute = 0

    def tell(self, act, *arguments):
        self.minute += 1
        changed = self.evidence.model_copy(update=getattr(self, act)(*arguments))
        followed = {"holds": judge(changed, at(self.minute)).holds, "last_decision": self.minute}
        self.evidence = changed.model_copy(update=followed)

    def read(self, zone, off_by, fields=None):
        fields, reading = fields or {}, grey_off_by(off_by)
        reading |= SPHERE if fields.get("instrument_class") == "sphere" else {}
        new = attempt(self.minute, zone, off_by, **fields)
        readings = self.evidence.readings | {new.id: Reading(**reading)}
        return {"attempts": [*self.evidence.attempts, new], "readings": readings}

    def void(self, number):
        attempts = self.evidence.attempts
        return {
            "attempts": [
                a.model_copy(update={"voided": a.voided or a.id == number}) for a in attempts
            ]
        }

    def decide(self, decision, zones=()):
        open_holds = [hold for hold in self.evidence.holds if hold.is_open]
        made = Decision(
            **{"id": self.minute, "inspection_id": None, "part": "VIN1", "visual": None},
            **{"decision": decision, "reason": "Seen", "zones": list(zones), "decided_by": "admin"},
            covers=[hold.terms.key for hold in open_holds] if decision == "accept" else [],
            holds=[hold.id for hold in open_holds],
            decided_at=at(self.minute),
        )
        return {"decisions": [*self.evidence.decisions, made]}


GOOD = [("read", "wing", 0.1), ("read", "bumper", 0.2)]
FAILED = [*GOOD, ("read", "wing", 1.5)]
PASS = ("read", "wing", 0.3)
# The acts; whether it may leave under the rules, and without any; each hold and what closed it.
STORIES = {
    "not measured yet": (GOOD[:1], False, False, []),
    "good": (GOOD, True, True, []),
    "fails": (FAILED, False, False, [("fail", None)]),
    "is repaired": ([*FAILED, PASS], True, True, [("fail", "reading")]),
    "the fail is voided": ([*FAILED, ("void", 3)], True, True, [("fail", "void")]),
    "the repair is voided": (
        [*FAILED, PASS, ("void", 4)],
        *(False, False, [("fail", "reading"), ("fail", None)]),
    ),
    "is accepted": ([*FAILED, ("decide", "accept")], True, True, [("fail", "acceptance")]),
    "is accepted, then rejected": (
        [*FAILED, ("decide", "accept"), ("decide", "reject")],
        *(False, False, [("fail", "acceptance"), ("rejection", None), ("fail", None)]),
    ),
    "an invalid reading follows": (
        [*FAILED, (*PASS, {"verdict": "invalid"})],
        *(False, False, [("fail", None)]),
    ),
    "old numbers follow": (
        [*FAILED, (*PASS, {"seen_before": True})],
        False,
        True,
        [("fail", None)],
    ),
    "a sphere follows": (
        [*FAILED, *((*each, {"instrument_class": "sphere"}) for each in GOOD)],
        *(False, True, [("fail", None)]),
    ),
    "an untimed pass follows": (
        [*FAILED, (*PASS, {"timing": "none"})],
        *(False, True, [("fail", None), ("uncertain-order", None)]),
    ),
    "passes at the third try": (
        [*FAILED, FAILED[-1], PASS],
        *(False, True, [("fail", "reading"), ("fail", "reading"), ("retested", None)]),
    ),
    "mismatches": (
        [("read", "wing", 1), ("read", "bumper", -1)],
        False,
        False,
        [("mismatch", None)],
    ),
    "is matched": (
        [("read", "wing", 1), ("read", "bumper", -1), ("read", "bumper", 0.5)],
        *(True, True, [("mismatch", "reading")]),
    ),
    "half a rework": (
        [*GOOD, ("decide", "rework", ["wing", "bumper"]), PASS],
        *(False, False, [("rework", None)]),
    ),
    "a whole rework": (
        [*GOOD, ("decide", "rework", ["wing"]), PASS],
        True,
        True,
        [("rework", "reading")],
    ),
    "is rejected and measured": (
        [*GOOD, ("decide", "reject"), *GOOD],
        False,
        False,
        [("rejection", None)],
    ),
    "is rejected and reworked": (
        [*GOOD, ("decide", "reject"), ("decide", "rework", ["wing"]), PASS],
        *(True, True, [("rejection", "decision"), ("rework", "reading")]),
    ),
}


def told(acts, rules):
    story = Story(rules)
    for act in acts:
        story.tell(*act)
    return story.evidence, judge_body(story.evidence, at(story.minute))


@pytest.mark.parametrize(("acts", "leaves", "leaves_lax", "holds"), STORIES.values(), ids=STORIES)
def test_a_bodys_holds_and_release(acts, leaves, leaves_lax, holds):
    evidence, body = told(acts, RULES)
    assert [(hold.kind, hold.closed_how) for hold in evidence.holds] == holds
    assert (body.may_leave, told(acts, NO_RULES)[1].may_leave) == (leaves, leaves_lax)
    assert [hold.kind for hold in body.holds] == [kind for kind, closed in holds if not closed]
    assert all(hold.way_out for hold in body.holds)
    assert judge(evidence, at(99)).holds == evidence.holds, "judging again changes nothing"


# The readings; the ids of the first and of the one that counts.
COUNTS = {
    "in order": ([attempt(1, off_by=3), attempt(2)], 1, 2),
    "a late upload": ([attempt(1, measured=1), attempt(2, off_by=3, measured=0)], 2, 1),
    "at one moment the worse": ([attempt(1, off_by=3, measured=0), attempt(2, measured=0)], 2, 1),
    "a fast clock": ([attempt(1, off_by=3, measured=5), attempt(2)], 1, 2),
    "the server's clock set back": ([attempt(1, recorded=60), attempt(2, off_by=3)], 1, 2),
    "and a station's with it": (
        [attempt(1, measured=60, recorded=60), attempt(2, off_by=3, measured=1.9)],
        *(1, 2),
    ),
    "a void": ([attempt(1, voided=True), attempt(2), attempt(3, voided=True)], 2, 2),
    "invalid ones": (
        [attempt(1, verdict="invalid"), attempt(2), attempt(3, verdict="invalid")],
        2,
        2,
    ),
    "a simulated pass": ([attempt(1, off_by=3), attempt(2, simulated=True)], 1, 1),
    "a relabelled one keeps its place": ([attempt(2), attempt(3, recorded=1, arrival=1)], 3, 2),
}


@pytest.mark.parametrize(("readings", "first", "current"), COUNTS.values(), ids=COUNTS)
def test_which_reading_counts(readings, first, current):
    for given in (readings, readings[::-1]):
        assert (count(given).first.id, count(given).current.id) == (first, current)


@pytest.mark.parametrize(
    ("name", "version", "identity"),
    [
        *(("door", 1, "left door"), ("Door", 2, "left door"), ("door", 3, "door")),
        *(("LEFT_DOOR", None, "left door"), ("Roof", 1, "roof"), (None, 1, None)),
    ],
)
def test_a_zone_keeps_its_identity_when_another_takes_its_name(name, version, identity):
    zones = [{"name": "door"}, {"name": "left door", "former_names": {2: "door"}}]
    plan = Plan(model="SALOON", version=3, zones=zones, neighbours=[], **MADE)
    assert zone_identity(plan, name, version) == identity
