import asyncio

from app.core.errors import BadInput, KeyReused
from app.foundation.access.roles import Caller, Role
from app.foundation.api.coalescing import Coalescer
from app.records.intake import record
from app.records.intake.group_commit import commit_together
from app.records.intake.record import Submission
from app.rules.schemas.inspections import NewInspection
from tests.support.bodies import add_plan, plan
from tests.support.readings import add_master, grey_off_by, inspection


def commit(api, *requests):
    caller = Caller("east", Role.STATION)
    group = [Submission(NewInspection(**body), caller, key) for key, body in requests]
    return commit_together(api.app.state.database, group)


def test_each_member_of_a_group_gets_what_it_would_get_alone(api):
    add_master(api)
    first, unknown, repeat, reused, last = commit(
        api,
        ("a", inspection()),
        ("b", inspection(master="NO-SUCH")),
        ("a", inspection()),
        ("a", inspection(batch="LOT-2")),
        ("b", inspection(grey_off_by(3))),
    )
    assert (type(unknown), type(reused)) == (BadInput, KeyReused)
    assert [(r.inspection.id, r.replayed) for r in (first, repeat, last)] == [
        (1, False),
        (1, True),
        (2, False),
    ]
    events = api.get("/events?type=paintqc.inspection.recorded").json()["items"]
    assert [event["data"]["verdict"] for event in events] == ["pass", "fail"]


def test_a_body_that_fails_and_is_repaired_within_one_group_shows_both(api):
    add_master(api)
    add_plan(api, **plan("AB"))
    model = api.get("/plans").json()["items"][0]["model"]
    readings = [("A", 0), ("B", 3), ("B", 0)]
    where = {"model": model, "part": "VIN"}
    commit(api, *((None, inspection(grey_off_by(by), zone=z, **where)) for z, by in readings))
    events = api.get("/events?type=paintqc.body.judged").json()["items"]
    assert [event["data"]["verdict"] for event in events] == ["fail", "pass"]


def test_an_unexpected_error_in_one_member_costs_the_others_nothing(api, monkeypatch):
    add_master(api)
    monkeypatch.setattr(record, "rejudge_bodies", lambda _, parts, **__: parts and 1 / 0)
    before, broken, after = commit(
        api, (None, inspection()), (None, inspection(part="VIN")), (None, inspection())
    )
    assert isinstance(broken, ZeroDivisionError)
    stored = [item["id"] for item in api.get("/inspections").json()["items"]]
    assert stored == [after.inspection.id, before.inspection.id]


def test_questions_asked_together_are_served_in_bounded_groups_with_their_own_answers():
    groups = []

    def work(numbers):
        groups.append(numbers)
        return [ValueError(n) if n == 2 else -n for n in numbers]

    async def ask_five():
        coalescer = Coalescer(work, largest_group=3)
        return await asyncio.gather(*map(coalescer.ask, range(5)), return_exceptions=True)

    answers = asyncio.run(ask_five())
    assert groups == [(0, 1, 2), (3, 4)]
    assert isinstance(answers.pop(2), ValueError)
    assert answers == [0, -1, -3, -4]


def test_only_a_busy_coalescer_waits_for_a_lull():
    groups = []

    def work(numbers):
        groups.append(numbers)
        return numbers

    async def ask():
        alone, busy = Coalescer(work, lull_s=3600), Coalescer(work, lull_s=0.001)
        await alone.ask(0)
        await alone.ask(1)
        first = asyncio.ensure_future(busy.ask(2))
        await asyncio.sleep(0)
        await asyncio.sleep(0)
        second = asyncio.ensure_future(busy.ask(3))
        await first
        await asyncio.gather(second, busy.ask(4))

    asyncio.run(ask())
    assert groups == [(0,), (1,), (2,), (3, 4)]
