import re

import httpx

from tests.support.processes import Listening, bearer


def test_the_demo_prints_both_verdicts_and_keeps_serving(tmp_path):
    real_database = tmp_path / "plant.db"
    with Listening(tmp_path, "demo", database_url=f"sqlite:///{real_database}") as demo:
        demo.wait_for(lambda: "Ctrl-C" in demo.output, "the demo's greeting")
        [token] = re.findall(r"PAINTQC_TOKEN=(\S+)", demo.output)
        stored = httpx.get(f"{demo.url}/api/v1/inspections", headers=bearer(token)).json()["items"]
        demo.process.terminate()
        assert demo.process.wait() == 0
    assert "PASS" in demo.output
    assert "FAIL" in demo.output
    assert stored
    assert all(inspection["simulated"] for inspection in stored)
    assert not real_database.exists()
