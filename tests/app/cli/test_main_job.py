"""Instrument to stored verdict, with every part in a process of its own."""

import csv
import json
import re

import pytest

from tests.support.prerequisites import shared_file
from tests.support.processes import ADMIN_TOKEN, Running, Server
from tests.support.readings import ANGLES, add_master

MA_T12 = "data/multi-angle/ma-t12-spectra-and-lab.csv"


@pytest.mark.long
def test_a_real_sample_goes_from_the_wire_to_the_database_and_survives_kill_9(
    database_url, tmp_path, paintqc
):
    with shared_file(MA_T12).open() as file:
        rows = list(csv.reader(file))[1:13]
    master_rows, batch_rows = rows[:6], rows[6:]

    with (
        Running(tmp_path, "simulate", "multiangle", "--replay", shared_file(MA_T12)) as simulator,
        Server(tmp_path, database_url) as server,
        server.client() as api,
    ):
        simulator.wait_for(lambda: "\n" in simulator.output, "the simulator's port")
        instrument = f"multiangle:{simulator.output.splitlines()[0]}"
        add_master(api, "MARBLE", json.loads(paintqc("measure", instrument, "--json").out))
        measured = paintqc(
            *("measure", instrument, "--json", "--server", server.url, "--token", ADMIN_TOKEN),
            *("--master", "MARBLE", "--batch", "LOT-1"),
        )
        server.kill()
        server.start()
        answer = json.loads(measured.out)
        stored = api.get(f"/inspections/{answer['id']}").json()

    assert stored == answer
    assert stored["simulated"]
    assert measured.status == {"pass": 0, "fail": 1}[stored["verdict"]]
    for angle, result, master, batch in zip(
        ANGLES, stored["angles"], master_rows, batch_rows, strict=True
    ):
        assert stored["reading"]["spectra"][angle] == [float(value) for value in batch[6:]]
        assert result["master_lab"] == pytest.approx([float(v) for v in master[3:6]], abs=1e-4)
        assert result["batch_lab"] == pytest.approx([float(v) for v in batch[3:6]], abs=1e-4)


def test_the_first_start_shows_an_admin_token_once(tmp_path, sqlite_url):
    with Server(tmp_path, sqlite_url, admin_token="") as server:
        [token] = re.findall(r"pqc_\S+", server.output)
        server.kill()
        server.start()
        assert "pqc_" not in server.output
        with server.client(token) as api:
            assert api.get("/tokens").status_code == 200
