"""A station's variables, worked through node-opcua."""

import asyncio
import sqlite3
import threading
from contextlib import closing, contextmanager
from unittest.mock import ANY

import pytest

from app.station.opcua import face
from app.station.opcua.variables import INPUTS, OUTPUTS
from drivers import Disconnected
from tests.support.bodies import add_order, add_plan, decide_body
from tests.support.opcua import ENCRYPTED, Refused, node_process, own, peer
from tests.support.processes import free_port, wait_until
from tests.support.readings import created

__all__ = ["node_process", "peer"]
pytestmark = pytest.mark.long
TYPES = {bool: "Boolean", int: "Int32", str: "String"}
NAMES = [variable.name for variable in OUTPUTS]
BLANK = {"Part": "", "Zone": "", "Master": "GREY", "Batch": "LOT-1"}
RESULT = ("Done", "ResultJobId", "Verdict", "Average", "Maximum", "Simulated")


class Plc:
    def __init__(self, connection):
        self.connection = connection

    def write(self, **values):
        typed = {own(k): v if type(v) is list else [TYPES[type(v)], v] for k, v in values.items()}
        return self.connection.ask("write", values=typed)

    def read(self):
        return dict(zip(NAMES, self.connection.ask("read", nodes=[*map(own, NAMES)]), strict=True))

    def when(self, *names):
        return wait_until(lambda: (now := self.read()) and any(map(now.get, names)) and now, names)

    def start(self, job_id, **labels):
        self.when("Ready")
        self.write(JobId=job_id, **BLANK | labels)
        self.write(Trigger=True)
        self.write(Trigger=False)

    def run(self, job_id, **labels):
        self.start(job_id, **labels)
        shown = self.when("Done", "Error")
        self.write(ResultAck=True)
        self.write(ResultAck=False)
        return shown


@pytest.fixture
def line(start, peer):
    """Starts a station, each time on the same spool, and connects a PLC."""

    @contextmanager
    def started():
        port = free_port()
        with start(opcua_port=port) as station:
            station.wait_until_drained()
            yield Plc(peer.connect(f"opc.tcp://127.0.0.1:{port}")), station
            peer.disconnect_all()

    return started


def stored(plant):
    return plant.get("/inspections").json()["items"]


def of(shown, *names):
    return tuple(shown[name] for name in names)


def test_a_body_from_its_first_zone_to_its_hold(line, plant, instrument, monkeypatch):
    changes, set_variable = [], face._Face._set

    async def noting(self, name, value):
        changes.append((name, value))
        await set_variable(self, name, value)

    monkeypatch.setattr(face._Face, "_set", noting)
    add_plan(plant)
    add_order(plant, batch="LOT-9")
    ordered = {"Part": "VIN1", "Master": "", "Batch": ""}
    verdicts = ("Verdict", "BodyVerdict", "MayLeave")
    with line() as (plc, _station):
        instrument.script = [55.0]
        failed = plc.run(1, Zone="wing", **ordered)
        [result] = stored(plant)
        assert (result["batch"], result["model"]) == ("LOT-9", "SALOON")
        assert failed["Average"] == pytest.approx(result["average"]["value"])
        assert failed["Maximum"] == pytest.approx(result["maximum"]["value"])
        assert of(failed, *verdicts, "Simulated", "Provisional") == (2, 2, False, True, False)
        assert of(plc.run(2, Zone="wing", **ordered), *verdicts) == (1, 3, False)
        assert of(plc.run(3, Zone="bumper", **ordered), *verdicts) == (1, 1, True)
        assert of(plc.read(), *verdicts, "Average", "Ready") == (0, 0, False, -1, True)
        created(decide_body(plant, "rework"))
        assert of(plc.run(3, Zone="bumper", **ordered), *verdicts) == (1, 3, False)
        created(decide_body(plant, "accept"))
        assert of(plc.run(1, Zone="wing", **ordered), *verdicts) == (2, 1, True)
        assert of(plc.run(4), *verdicts) == (1, 0, False)
    # Done rises after the values that it vouches for, and falls before them.
    is_done = False
    for name, value in changes:
        assert not (is_done and name in NAMES) or name in ("Done", "Heartbeat")
        is_done = value if name == "Done" else is_done
    assert changes.count(("Done", True)) == 6


def test_a_repeated_job_stores_nothing_after_a_crash(line, plant, network, instrument, tmp_path):
    with line() as (plc, station):
        instrument.script = [55.0, 50.1, 50.2]
        first = {job_id: plc.run(job_id) for job_id in (1, 2)}
        assert plc.run(1) == first[1] | {"Repeated": True, "Heartbeat": ANY}
        station.wait_until_drained()
        network.on_upload = "lose-request"
        first[3] = plc.run(3)
        assert first[3]["Provisional"]
    with closing(sqlite3.connect(tmp_path / "spool/jobs.db")) as book, book:
        # As if the station had died just after spooling these two.
        book.execute("UPDATE jobs SET result = NULL WHERE id > 1")
    network.on_upload = None
    with line() as (plc, _station):
        plc.write(JobId=9, Trigger=True, **BLANK)
        assert of(plc.read(), "Ready", "Busy", "Done", "Error") == (False,) * 4
        plc.write(Trigger=False)
        for job_id, shown in first.items():
            other = plc.run(job_id, Part="ANOTHER")
            assert of(other, "ErrorCode", "Verdict", "Done") == (2, 0, False)
            assert of(plc.run(job_id), *RESULT) == of(shown, *RESULT)
    assert (instrument.taken, len(stored(plant))) == (3, 3)


def test_faults_and_bad_jobs_give_an_error_and_never_a_verdict(line, plant, network, instrument):
    def error_of(shown):
        assert of(shown, "Error", "Done", "Verdict", "BodyVerdict") == (True, False, 0, 0)
        return shown["ResultJobId"], shown["ErrorCode"]

    with line() as (plc, _station):
        instrument.script = [Disconnected("The cable is out")]
        fault = plc.run(1, Part="VIN1")
        assert (error_of(fault), "The cable is out" in fault["ErrorText"]) == ((1, 3), True)
        assert error_of(plc.run(2, Master="NONE")) == (2, 1)
        assert error_of(plc.run(3, Part="VIN\x001")) == (3, 1)
        assert error_of(plc.run(4, Part="V" * 121)) == (4, 1)
        assert plc.write(
            JobId=["Int16", 5], Part=["String", ["VIN1"]], Zone="z" * 121, Done=True, Other=1
        ) == [*["BadTypeMismatch"] * 2, "BadOutOfRange", "BadNotWritable", "BadNodeIdUnknown"]
        assert (instrument.taken, stored(plant)) == (0, [])
        assert plc.run(1, Part="VIN1")["Verdict"] == 1
        network.on_upload = 422
        assert error_of(plc.run(6)) == error_of(plc.run(6)) == (6, 7)
        assert instrument.taken == 2

        go_on, measure = threading.Event(), instrument.measure
        instrument.measure = lambda: go_on.wait(60) and measure()
        plc.start(7)
        beat = plc.when("Busy")["Heartbeat"]
        wait_until(lambda: plc.read()["Heartbeat"] > beat, "a heartbeat during the reading")
        plc.write(Reset=True)
        plc.write(Reset=False)
        go_on.set()
        assert of(plc.when("Ready"), "Done", "Error", "Verdict") == (False, False, 0)


def test_an_access_token_is_the_password_and_the_nodeset_matches(start, peer, paintqc, tmp_path):
    from asyncua import Client, Server, ua

    port, token = free_port(), "a-long-enough-access-token"
    url = f"opc.tcp://127.0.0.1:{port}"
    assert paintqc("nodeset", "station.xml").status == 0

    async def described(folder):
        wanted = ["BrowseName", "DataType", "AccessLevel", "Description", "ValueRank"]
        attributes = [ua.AttributeIds[name] for name in wanted]
        return {
            node.nodeid.to_string(): [v.Value.Value for v in await node.read_attributes(attributes)]
            for node in await folder.get_children()
        }

    async def imported_and_served():
        programmers_tool, client = Server(), Client(url, timeout=60)
        await programmers_tool.init()
        await programmers_tool.import_xml(tmp_path / "station.xml")
        client.set_user("plc")
        client.set_password(token)
        async with client:
            return [
                await described(await each.nodes.objects.get_child("2:Station"))
                for each in (programmers_tool, client)
            ]

    with start(opcua_port=port, access_token=token):
        for wrong in (None, token[:-1]):
            with pytest.raises(Refused, match=r"(?i)anonymous|BadUserAccessDenied"):
                peer.connect(url, wrong)
        assert Plc(peer.connect(url, token, policy=ENCRYPTED)).read()["Ready"]
        peer.disconnect_all()
        imported, served = asyncio.run(imported_and_served())
    assert imported == served
    assert set(served) == {own(variable.name) for variable in (*INPUTS, *OUTPUTS)}
