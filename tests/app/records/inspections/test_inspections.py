import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import event
from sqlalchemy.exc import OperationalError

from tests.support.processes import bearer
from tests.support.readings import (
    ANGLES,
    TOLERANCE,
    add_master,
    add_token,
    created,
    flat_spectra,
    grey,
    grey_off_by,
    inspect,
    inspection,
    problem,
)


@pytest.fixture
def api(api):
    add_master(api)
    return api


def listed(api, **query):
    return [item["id"] for item in api.get("/inspections", params=query).json()["items"]]


def send(api, key, body=None, **headers):
    headers = {"Idempotency-Key": key, **headers}
    return api.post("/inspections", json=body or inspection(), headers=headers)


def test_the_raw_spectra_and_the_result_read_back_bit_for_bit(api):
    noise = random.Random(1)
    spectra = {angle: [noise.uniform(0.1, 500) for _ in range(31)] for angle in ANGLES}
    sent = flat_spectra(at=spectra, simulated=True, graininess=5.5, instrument={"serial": "7"})
    stored = inspect(api, sent, measured_at="2026-03-04T08:00:00.123456+02:00")

    read = api.get(f"/inspections/{stored['id']}").json()
    assert read == stored
    assert read["reading"]["spectra"] == spectra
    assert read["measured_at"] == "2026-03-04T06:00:00.123456Z"
    assert (read["simulated"], read["instrument"]["serial"]) == (True, "7")


def test_score_gives_the_same_result_and_stores_nothing(api):
    pair = {"master": grey(), "batch": grey_off_by(1.7), "tolerance": TOLERANCE}
    scored = api.post("/score", json=pair).json()
    assert listed(api) == []
    assert scored.items() <= inspect(api, grey_off_by(1.7)).items()


def test_an_invalid_reading_is_kept_with_its_reasons(api):
    stored = inspect(api, grey(illuminant="A"))
    assert stored["verdict"] == "invalid"
    assert api.get(f"/inspections/{stored['id']}").json() == stored


def test_filters(api):
    add_master(api, "OTHER")
    first = inspect(api, part="VIN1", station="east", measured_at="2026-01-01T00:00:00Z")["id"]
    second = inspect(api, grey(60), batch="LOT-2", measured_at="2026-01-02T00:00:00Z")["id"]
    third = inspect(api, master="OTHER", measured_at="2026-01-03T00:00:00Z")["id"]
    assert listed(api) == [third, second, first]
    assert listed(api, master="GREY") == [second, first]
    assert listed(api, batch="LOT-2") == listed(api, verdict="fail") == [second]
    assert listed(api, part="VIN1") == listed(api, station="east") == [first]
    assert listed(api, since="2026-01-02T01:00:00+01:00", until="2026-01-03T00:00:00Z") == [second]
    assert listed(api, part="' OR 1=1 --") == []


def test_paging_neither_skips_nor_repeats_equal_times(api):
    ids = [inspect(api, measured_at="2026-01-01T00:00:00Z")["id"] for _ in range(5)]
    seen, query = [], {"limit": 2}
    for _ in range(3):
        page = api.get("/inspections", params=query).json()
        seen += [item["id"] for item in page["items"]]
        query["after"] = page["next"]
    assert (seen, page["next"]) == (ids[::-1], None)


def test_a_retry_gets_the_first_answer_even_after_the_master_changed(api):
    first = created(send(api, "key-1"))
    created(api.post("/masters/GREY/versions", json={"based_on": 1, "reading": grey(70)}))
    retry = send(api, "key-1")
    assert created(retry) == first
    assert retry.headers["Idempotent-Replayed"] == "true"
    assert listed(api) == [first["id"]]


def test_a_key_with_another_body_is_refused(api):
    created(send(api, "key-1", inspection(flat_spectra(50))))
    assert "another body" in problem(send(api, "key-1", inspection(flat_spectra(50.001))), 422)


def test_keys_belong_to_a_client_and_outlive_its_token(api):
    east, east_again, west = (add_token(api, "station", name) for name in ("east", "east", "west"))
    ids = [created(send(api, "key-1", **bearer(token)))["id"] for token in (east, east_again, west)]
    assert ids[0] == ids[1] != ids[2]


def test_simultaneous_duplicates_store_one_inspection_and_one_event(api):
    with ThreadPoolExecutor(8) as pool:
        ids = set(pool.map(lambda _: created(send(api, "key-1"))["id"], range(16)))
    assert list(ids) == listed(api)
    types = [item["type"] for item in api.get("/events").json()["items"]]
    assert types.count("paintqc.inspection.recorded") == 1


def test_a_failed_commit_is_not_acknowledged_and_leaves_nothing(api):
    def fail(_connection):
        raise OperationalError("COMMIT", None, OSError("disk full"))

    engine = api.app.state.database.engine
    event.listen(engine, "commit", fail)
    response = send(api, "key-1")
    event.remove(engine, "commit", fail)

    problem(response, 503)
    assert listed(api) == []
    assert len(api.get("/events").json()["items"]) == 1
    assert "Idempotent-Replayed" not in send(api, "key-1").headers
