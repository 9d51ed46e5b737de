"""One server, seen through node-opcua."""

import json
from datetime import datetime
from types import SimpleNamespace

import pytest

from tests.support.bodies import add_plan, measure, release, void
from tests.support.channels import health_when, server_with
from tests.support.opcua import ENCRYPTED, Refused
from tests.support.prerequisites import shared_file
from tests.support.processes import free_port, wait_until
from tests.support.readings import add_master, add_token, created, grey, grey_off_by, inspect

pytestmark = pytest.mark.long
NO_WAIT = ["Int32", 0]
READY_EVENT_TYPE = "ns=3;i=1002"


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("plant"), free_port()
    variables = {"opcua_port": port, "opcua_certificates": folder / "pki"}
    with server_with(f"sqlite:///{folder / 'paintqc.db'}", **variables) as api:
        add_master(api)
        add_plan(api)
        health_when(api, "subscribers", transport="opcua")
        url = f"opc.tcp://127.0.0.1:{port}"
        yield SimpleNamespace(api=api, url=url, token=add_token(api, "mes"))


@pytest.fixture
def mes(plant, peer):
    return peer.connect(plant.url, plant.token, policy=ENCRYPTED)


def by_id(mes, result_id, **options):
    inputs = ["String", result_id], NO_WAIT
    return mes.call("ResultManagement", "GetResultById", *inputs, **options)["outputs"]


def test_a_result_decodes_by_the_official_schema_and_by_the_servers_own_description(plant, mes):
    stored = measure(plant.api, "wing", off_by=3, minute=5, part="VÍN-漢")
    schema = str(shared_file("data/opc-ua/Opc.Ua.Machinery.Result.NodeSet2.bsd"))
    for options in ({"schema": schema}, {}):
        latest = mes.call("ResultManagement", "GetLatestResult", NO_WAIT, **options)
        handle, result, error = latest["outputs"]
        assert (latest["status"], handle, error) == ("Good", 0, 0)
        assert result["resultMetaData"] == {
            "resultId": str(stored["id"]),
            "isPartial": False,
            "isSimulated": False,
            "resultState": 1,
            "stepId": "wing",
            "partId": "VÍN-漢",
            "externalRecipeId": "GREY",
            "internalRecipeId": "GREY/1",
            "productId": "SALOON",
            "jobId": "LOT-1",
            "creationTime": "2026-01-05T08:05:00.000Z",
            "resultUri": [f"/api/v1/inspections/{stored['id']}"],
            "resultEvaluation": 2,
            "resultEvaluationCode": [0, 2],
            "resultEvaluationDetails": "; ".join(stored["reasons"]),
        }
        [content] = result["resultContent"]
        assert json.loads(content) == {k: v for k, v in stored.items() if k != "reading"}
        assert by_id(mes, str(stored["id"]), **options) == latest["outputs"]


def test_only_a_pass_that_stands_is_ok(plant, mes):
    def evaluation(stored):
        found = by_id(mes, str(stored["id"]))[1]["resultMetaData"]
        return found["resultEvaluation"], found["resultEvaluationCode"][1]

    add_master(plant.api, "TIGHT", tolerance={"average": 1, "maximum": 2, "warning": 0.8})
    passed = inspect(plant.api)
    assert evaluation(passed) == (1, 1)
    assert evaluation(inspect(plant.api, grey_off_by(0.9), master="TIGHT")) == (1, 4)
    assert evaluation(inspect(plant.api, grey(illuminant="A"))) == (3, 3)
    created(void(plant.api, passed))
    assert evaluation(passed) == (3, 5)


def test_an_unknown_result_is_an_error_of_the_application(mes):
    for result_id in ("999999", "0", "-1", "one", "", None, "9" * 100):
        assert by_id(mes, result_id) == [0, None, -1]
    by_official_id = {"object": "ns=2;s=ResultManagement", "method": "ns=3;i=7005"}
    assert mes.ask("call", **by_official_id, inputs=[["String", "0"], NO_WAIT])["outputs"][2] == -1


def test_events_come_in_order_from_the_object_and_from_the_server(plant, peer):
    fields = ["3:Result", "3:Result.3:ResultMetaData.3:ResultId", "2:Position", "Time"]
    clients = [peer.connect(plant.url, plant.token, policy=ENCRYPTED) for _ in range(3)]
    clients[0].ask("subscribe", node="ns=2;s=ResultManagement", fields=fields)
    clients[1].ask("subscribe", node="i=2253", fields=fields, ofType=READY_EVENT_TYPE)
    of_part = ["3:Result.3:ResultMetaData.3:PartId", ["String", "EV-1"]]
    clients[2].ask("subscribe", node="i=2253", fields=fields, equals=of_part)
    health_when(plant.api, "subscribers", backlog=0)
    before = len(clients[0].ask("events"))
    ids = [str(measure(plant.api, "wing", n, part=f"EV-{n}")["id"]) for n in range(4)]
    events = clients[0].events(before + 4)[before:]
    assert [event[1] for event in events] == ids
    assert [event[0] for event in events] == [by_id(clients[0], each)[1] for each in ids]
    for *_, result_id, position, time in events:
        [logged] = plant.api.get(f"/events?after={position - 1}&limit=1").json()["items"]
        assert logged["subject"] == result_id
        gap = datetime.fromisoformat(logged["time"]) - datetime.fromisoformat(time)
        assert abs(gap.total_seconds()) < 0.002
    wait_until(lambda: clients[1].ask("events")[-4:] == events, "the Server object's events")
    assert clients[2].events(1) == [events[1]]
    health_when(plant.api, "subscribers", state="ok", backlog=0)


def test_may_leave_gives_the_answer_that_http_gives(plant, mes):
    def asked():
        may_leave, verdict, reasons, simulated, whole = mes.call(
            "Plant", "MayLeave", ["String", " GATE-1 "]
        )["outputs"]
        expected = release(plant.api, "GATE-1")
        assert json.loads(whole) == expected
        assert (reasons.splitlines(), simulated) == (expected["reasons"], False)
        return may_leave, verdict

    changes = {"fields": ["2:Subject", "2:MayLeave"], "ofType": "ns=2;s=ReleaseChangedEventType"}
    health_when(plant.api, "subscribers", backlog=0)
    mes.ask("subscribe", node="i=2253", **changes)
    assert asked() == (False, "incomplete")
    for zone in ("wing", "bumper"):
        measure(plant.api, zone, part="GATE-1")
    assert asked() == (True, "pass")
    measure(plant.api, "wing", 3, part="GATE-1")
    assert asked() == (False, "fail")
    assert mes.events(2) == [["GATE-1", True], ["GATE-1", False]]


def test_the_logs_other_events_come_from_the_plant(plant, mes):
    stored = inspect(plant.api)
    health_when(plant.api, "subscribers", backlog=0)
    mes.ask("subscribe", node="ns=2;s=Plant", fields=["2:Kind", "2:Subject", "2:Data"])
    created(void(plant.api, stored))
    [(kind, subject, data)] = mes.events(1)
    assert (kind, subject) == ("inspection.voided", str(stored["id"]))
    assert "Wrong body" in data


@pytest.mark.parametrize(
    ("inputs", "status"),
    [
        ([], "BadArgumentsMissing"),
        ([["String", "VIN1"], NO_WAIT], "BadTooManyArguments"),
        ([["ByteString", "VIN1"]], "BadInvalidArgument"),
        ([["Int32", 1]], "BadInvalidArgument"),
        ([["String", ["VIN1"]]], "BadInvalidArgument"),
        ([["String", "V" * 121]], "BadInvalidArgument"),
        ([["String", None]], "BadInvalidArgument"),
        ([["String", "VIN\x001"]], "BadInvalidArgument"),
    ],
)
def test_a_bad_argument_gets_no_answer(plant, peer, inputs, status):
    mes = peer.connect(plant.url, plant.token)
    assert mes.call("Plant", "MayLeave", *inputs) == {"status": status, "outputs": []}


def test_every_policy_works_with_a_token_and_none_without(plant, peer):
    for policy in ("None", ENCRYPTED, "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"):
        assert by_id(peer.connect(plant.url, plant.token, policy=policy), "0")[2] == -1
        with pytest.raises(Refused, match="BadUserAccessDenied"):
            peer.connect(plant.url, plant.token + "x", policy=policy)
    with pytest.raises(Refused, match=r"(?i)anonymous"):
        peer.connect(plant.url)


def test_revoking_a_token_ends_its_sessions(plant, peer):
    token = created(plant.api.post("/tokens", json={"name": "brief", "role": "read-only"}))
    calling, listening = (peer.connect(plant.url, token["token"]) for _ in range(2))
    assert plant.api.delete(f"/tokens/{token['id']}").is_success
    with pytest.raises(Refused, match=r"BadUserAccessDenied|BadSession"):
        by_id(calling, "1")
    with pytest.raises(Refused, match="BadSession"):
        wait_until(lambda: not listening.ask("read", nodes=["i=2258"]), "the session to end")


def test_not_even_an_admin_can_write(plant, peer):
    admin = peer.connect(plant.url, add_token(plant.api, "admin"))
    diagnostics_switch = "i=2294"
    assert admin.ask("write", values={diagnostics_switch: ["Boolean", True]}) == ["BadNotWritable"]
