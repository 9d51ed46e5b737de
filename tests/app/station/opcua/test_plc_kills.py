"""node-opcua plays a PLC, while the station's process is killed at random moments."""

import json
import os
import random
import threading

import pytest

from app.scoring.from_instrument import reading_from
from drivers import open_instrument
from tests.support.opcua import start_node
from tests.support.processes import ADMIN_TOKEN, Listening, free_port
from tests.support.readings import add_master
from tests.support.station import StationClient

JOBS = 200
KILLS = int(os.environ.get("PAINTQC_TEST_KILLS", "3"))


@pytest.mark.long
@pytest.mark.timeout(1200)
def test_every_job_is_stored_once_and_shows_its_own_verdict(plant, server_url, tmp_path):
    chance, port = random.Random(19), free_port()
    with open_instrument("multiangle:sim?seed=1") as instrument:
        add_master(plant, "SAME", reading_from(instrument.measure()).model_dump(mode="json"))
    masters = {n: chance.choice(["SAME", "GREY"]) for n in range(1, JOBS + 1)}
    jobs = [{"JobId": n, "Part": f"P{n}", "Master": m, "Batch": "L"} for n, m in masters.items()]
    (tmp_path / "jobs.json").write_text(json.dumps(jobs))
    moments = sorted(chance.sample(range(1, JOBS - 20), KILLS))
    options = ("--server", server_url, "--instrument", "multiangle:sim", "--spool", "spool")
    station = Listening(tmp_path, "station", *options, "--opcua-port", port, token=ADMIN_TOKEN)
    shown, url = [], f"opc.tcp://127.0.0.1:{port}"

    def restart():
        station.kill()
        station.start()

    with station, StationClient(station.url) as client:
        client.wait_until_drained()
        with start_node("plc.mjs", tmp_path, url, tmp_path / "jobs.json") as plc:
            killer = threading.Timer(0, restart)
            try:
                for line in plc.stdout:
                    shown.append(json.loads(line))
                    if moments and shown[-1]["JobId"] >= moments[0] and not killer.is_alive():
                        del moments[0]
                        killer = threading.Timer(chance.uniform(0, 0.2), restart)
                        killer.start()
            finally:
                plc.kill()
                killer.join()
        client.wait_until_drained()
        assert (moments, client.status()["refused"]) == ([], 0)
    items = plant.get("/inspections?limit=1000").json()["items"]
    assert sorted(each["part"] for each in items) == sorted(job["Part"] for job in jobs)
    stored = {each["part"]: each for each in items}
    assert {each["JobId"] for each in shown} == set(masters)
    for each in shown:
        job_id = each["JobId"]
        assert (each["Done"], each["Error"], each["ResultJobId"]) == (True, False, job_id), each
        assert each["Verdict"] == {"SAME": 1, "GREY": 2}[masters[job_id]]
        # The simulator's noise gives each reading a figure of its own.
        assert each["Average"] == pytest.approx(stored[f"P{job_id}"]["average"]["value"], rel=1e-6)
    print(f"{KILLS} kills; {sum(each['Repeated'] for each in shown)} jobs answered from the book")
