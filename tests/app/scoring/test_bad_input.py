import json

import pytest

from app.foundation.api.body_limit import MAX_BODY_BYTES
from tests.support.readings import (
    ANGLES,
    TOLERANCE,
    add_master,
    flat_spectra,
    grey,
    inspection,
    problem,
)

JSON = {"Content-Type": "application/json"}
NARROW = {"wavelengths": [500, 510, 520], "spectra": {angle: [50] * 3 for angle in ANGLES}}
BAD_READINGS = {
    "nan": (grey(at={"45": [float("nan"), 0, 0]}), "reading.lab.45.0", "finite"),
    "infinity": (flat_spectra(at={"25": [float("inf")] * 31}), "reading.spectra.25.0", "finite"),
    "huge integer": (grey(at={"45": [10**400, 0, 0]}), "reading.lab.45.0", "number"),
    "text for a number": (grey(at={"45": ["50", 0, 0]}), "reading.lab.45.0", "number"),
    "three angles": (grey(lab={a: [50, 0, 0] for a in ("15", "45", "110")}), "reading", "25°, 75°"),
    "one angle": (grey(lab={"45": [50, 0, 0]}), "reading", "missing"),
    "no angles": (grey(lab={}), "reading", "missing"),
    "unknown angle": (grey(at={"+15": [50, 0, 0]}), "reading.lab.+15", "'-15', '15'"),
    "short spectrum": (flat_spectra(at={"75": [50] * 30}), "75°", "30 values for 31"),
    "narrow range": (flat_spectra(**NARROW), "reading.wavelengths", "nm"),
    "no wavelengths": (flat_spectra(wavelengths=None), "reading", "wavelengths"),
    "no scale": (flat_spectra(scale=None), "reading", "scale"),
    "percent as factor": (flat_spectra(scale="factor"), "-15°", "over 1000 %"),
    "negative": (flat_spectra(at={"110": [5] * 30 + [-2]}), "110°", "-2 % at 700 nm"),
    "no light": (flat_spectra(at={"15": [0] * 31}), "15°", "no light"),
    "lab without conditions": (grey(illuminant=None), "reading", "illuminant"),
    "spectra and lab": (grey() | flat_spectra(), "reading", "either"),
    "misspelt field": (grey(simulatd=True), "reading.simulatd", "not permitted"),
}


@pytest.fixture(scope="module")
def api(module_api):
    add_master(module_api)
    yield module_api
    assert module_api.get("/inspections").json()["items"] == []


def post(api, content):
    return api.post("/inspections", content=content, headers=JSON)


@pytest.mark.parametrize(("reading", "field", "cause"), BAD_READINGS.values(), ids=BAD_READINGS)
def test_a_bad_reading_names_field_and_cause(api, reading, field, cause):
    detail = problem(post(api, json.dumps(inspection(reading))), 422)
    assert field in detail
    assert cause in detail


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("master", "NO-SUCH"),
        ("batch", " "),
        ("batch", "a\x00b"),
        ("part", "\ud800"),
        ("measured_at", "2026-01-01T08:00:00"),
        ("measured_at", "0001-01-01T00:00:00+14:00"),
    ],
)
def test_a_bad_field_is_named(api, field, value):
    assert problem(post(api, json.dumps(inspection(**{field: value}))), 422).startswith(field)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (json.dumps(inspection()).replace('"25"', '"15"'), "'15' is repeated"),
        ("{", "Not valid JSON"),
        (b"\xff\xfe\xfd", "Not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ('{"\\ud800": 1}', "string"),
        ("", "body"),
    ],
    ids=["repeated angle", "cut off", "binary", "deep", "half a character", "empty"],
)
def test_bad_json_is_explained(api, content, cause):
    assert cause in problem(post(api, content), 422)


def test_a_forgotten_content_type_is_explained(api):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    response = api.post("/inspections", content=json.dumps(inspection()), headers=form)
    assert "Content-Type" in problem(response, 422)


@pytest.mark.parametrize("chunked", [False, True])
def test_an_oversized_body_is_told_the_limit(api, chunked):
    body = b" " * (MAX_BODY_BYTES + 1)
    assert str(MAX_BODY_BYTES) in problem(post(api, iter([body]) if chunked else body), 413)


@pytest.mark.parametrize(
    "tolerance",
    [
        {"average": 1},
        TOLERANCE | {"maximum": -1},
        TOLERANCE | {"k": {"l": 0}},
        TOLERANCE | {"warning": 1.5},
        TOLERANCE | {"formula": "guess"},
        TOLERANCE | {"parameters": {"a9": 1}},
    ],
)
def test_a_bad_tolerance_is_refused(api, tolerance):
    body = {"master": grey(), "batch": grey(), "tolerance": tolerance}
    assert problem(api.post("/score", json=body), 422).startswith("tolerance")


@pytest.mark.parametrize(
    "query", ["limit=0", "after=x", "verdict=ok", "part=%00", "since=monday", "verdikt=fail"]
)
def test_a_bad_filter_is_refused_not_ignored(api, query):
    assert problem(api.get(f"/inspections?{query}"), 422).startswith(query.split("=")[0])


def test_the_frameworks_own_errors_are_problems_too(api):
    problem(api.get("/nothing"), 404)
    problem(api.delete("/inspections"), 405)
    problem(api.get(f"/inspections/{10**30}"), 422)
