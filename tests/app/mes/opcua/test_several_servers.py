import os
import re
import signal

import pytest

from tests.support.channels import health_when, server_with
from tests.support.processes import ADMIN_TOKEN, Server, free_port, wait_until
from tests.support.readings import add_master, inspect, problem

pytestmark = pytest.mark.long
RESULT_ID = "3:Result.3:ResultMetaData.3:ResultId"


def subscriber(peer, port):
    mes = peer.connect_when_up(f"opc.tcp://127.0.0.1:{port}", ADMIN_TOKEN)
    mes.ask("subscribe", node="ns=2;s=ResultManagement", fields=[RESULT_ID])
    return mes


def test_two_servers_each_tell_their_own_subscribers_everything(postgres, peer, tmp_path):
    url, ports = postgres.create_database(), (free_port(), free_port())
    with (
        server_with(url, opcua_port=ports[0], opcua_certificates=tmp_path / "a") as first,
        server_with(url, opcua_port=ports[1], opcua_certificates=tmp_path / "b") as second,
    ):
        clients = [subscriber(peer, port) for port in ports]
        latest = clients[0].call("ResultManagement", "GetLatestResult", ["Int32", 0])
        assert latest["outputs"] == [0, None, -1]
        add_master(first)
        ids = [[str(inspect(api)["id"])] for api in (first, second) * 5]
        assert [client.events(10) for client in clients] == [ids, ids]
        health_when(second, "subscribers", state="ok", backlog=0)
        assert "in use" in problem(first.delete("/opcua"), 409)
    with server_with(url) as api:
        assert api.delete("/opcua").status_code == 204
        assert api.get("/channels").json()["items"] == []


def test_another_worker_takes_over_and_a_client_catches_up(sqlite_url, peer, tmp_path):
    port = free_port()
    server = Server(tmp_path, sqlite_url, workers=2, opcua_port=port)
    with server, server.client() as api:
        try:
            add_master(api)
            mes = subscriber(peer, port)
            seen = inspect(api)["id"]
            assert mes.events(1) == [[str(seen)]]
            [worker] = re.findall(r"OPC UA is served at \S+ by process (\d+)", server.output)
            os.kill(int(worker), signal.SIGKILL)
            wait_until(lambda: server.output.count("OPC UA is served") == 2, "the takeover")
            with server.client() as fresh:
                missed = [inspect(fresh)["id"] for _ in range(3)]
                health_when(fresh, "subscribers", backlog=0)
                mes = subscriber(peer, port)
                latest = mes.call("ResultManagement", "GetLatestResult", ["Int32", 0])["outputs"]
                last = int(latest[1]["resultMetaData"]["resultId"])
                assert list(range(seen + 1, last + 1)) == missed
                new = inspect(fresh)["id"]
            assert mes.events(1) == [[str(new)]]
        finally:
            # Killing the parent would leave its workers running.
            server.process.terminate()
            server.process.wait(60)
