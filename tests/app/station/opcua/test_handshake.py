import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.station.opcua.handshake import Handshake, PlcJob, failure
from app.station.opcua.variables import ErrorCode

PASSED = {"Done": True, "Verdict": 1, "Average": 0.5}


def lit(handshake):
    return {name for name, value in handshake.outputs().items() if value is True}


def write(handshake, at=0, **values):
    return handshake.write(values, at)


@pytest.fixture
def busy():
    handshake = Handshake(plc_timeout_s=10)
    write(handshake, Trigger=False, JobId=7, Part=" VIN1 ", Zone=" ")
    assert write(handshake, Trigger=True) == PlcJob(7, {"Part": "VIN1"})
    return handshake


def test_each_signal_is_held_until_it_is_answered(busy):
    assert lit(busy) == {"Busy"}
    write(busy, Trigger=False, JobId=8)
    busy.finish(PASSED)
    assert lit(busy) == {"Done"}
    assert (busy.outputs()["ResultJobId"], busy.outputs()["Verdict"]) == (7, 1)
    write(busy, ResultAck=True)
    assert (lit(busy), busy.outputs()["Verdict"], busy.outputs()["Average"]) == (set(), 0, -1)
    write(busy, ResultAck=False)
    assert lit(busy) == {"Ready"}


@pytest.mark.parametrize(
    ("reads_ready", "writes"),
    [
        (False, [{"Trigger": True}]),
        (True, [{"Trigger": True}, {"JobId": 1}, {"Trigger": True}]),
        (True, [{"JobId": 1, "Trigger": True}] * 2),
        (False, [{"JobId": 1}, {"Trigger": True}]),
    ],
)
def test_a_trigger_that_is_high_at_the_start_is_no_edge(reads_ready, writes):
    handshake = Handshake(10)
    if reads_ready:
        handshake.note_ready_read()
    assert not any(write(handshake, **values) for values in writes)
    assert lit(handshake) == set()
    write(handshake, Trigger=False, JobId=1)
    assert write(handshake, Trigger=True)


def test_a_plc_that_writes_only_changes_can_start_its_first_job():
    handshake = Handshake(10)
    handshake.note_ready_read()
    write(handshake, JobId=1)
    assert write(handshake, Trigger=True) == PlcJob(1, {})


def test_a_trigger_while_not_ready_is_not_kept_for_later(busy):
    write(busy, Trigger=False)
    assert write(busy, Trigger=True) is None
    busy.finish(PASSED)
    write(busy, ResultAck=True)
    assert write(busy, ResultAck=False, Trigger=True) is None
    assert lit(busy) == set()


def test_an_early_acknowledgement_does_not_swallow_the_result(busy):
    write(busy, ResultAck=True)
    busy.finish(PASSED)
    write(busy, ResultAck=True)
    assert lit(busy) == {"Done"}


def test_reset_hides_the_result_of_the_job_under_way(busy):
    write(busy, Trigger=False, Reset=True)
    write(busy, Reset=False)
    assert lit(busy) == {"Busy"}
    busy.finish(PASSED)
    assert (lit(busy), busy.outputs()["Verdict"]) == ({"Ready"}, 0)


def test_a_job_is_not_run_with_data_that_the_station_never_took():
    handshake = Handshake(10)
    write(handshake, Trigger=False)
    assert write(handshake, Trigger=True) is None
    assert "write the job again" in handshake.outputs()["ErrorText"]
    write(handshake, Trigger=False, Reset=True, JobId=2, Part="VIN1")
    write(handshake, Reset=False)
    handshake.refuse("Part")
    assert write(handshake, Trigger=True) is None
    assert (lit(handshake), handshake.outputs()["ErrorCode"]) == ({"Error"}, 1)


def test_a_heartbeat_is_watched_once_it_has_moved():
    handshake = Handshake(10)
    write(handshake, Trigger=False, JobId=1, PlcHeartbeat=0)
    handshake.tick(100)
    assert lit(handshake) == {"Ready"}
    write(handshake, 100, PlcHeartbeat=1)
    write(handshake, 109, PlcHeartbeat=1)
    handshake.tick(111)
    assert (lit(handshake), handshake.outputs()["ErrorCode"]) == ({"Error"}, 8)
    assert write(handshake, 112, Trigger=True) is None
    write(handshake, 113, PlcHeartbeat=2, Trigger=False)
    assert (lit(handshake), handshake.outputs()["Heartbeat"]) == ({"Ready"}, 2)


SIGNALS = st.dictionaries(st.sampled_from(["Trigger", "ResultAck", "Reset"]), st.booleans())


@given(st.lists(SIGNALS | st.sampled_from(["next job", "done", "fault"]), min_size=30))
def test_whatever_the_plc_does_a_verdict_is_shown_only_with_done_and_its_own_job(steps):
    handshake, running = Handshake(10), None
    for number, step in enumerate(["next job", {"Trigger": False}, *steps], 1):
        if step == "next job":
            write(handshake, JobId=number)
        elif isinstance(step, dict):
            started = write(handshake, **step)
            assert not (started and running)
            running = running or started
        elif running:
            done = {"Done": True, "Verdict": running.id}
            handshake.finish(done if step == "done" else failure(ErrorCode.INSTRUMENT, "Tilted"))
            running = None
        shown = handshake.outputs()
        assert len(lit(handshake)) <= 1
        assert shown["Verdict"] == (shown["ResultJobId"] if shown["Done"] else 0)
