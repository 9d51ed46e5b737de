import csv
import io
import json
from datetime import UTC, datetime
from urllib.parse import unquote
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from app.exchange.exports import inspection_rows, xlsx_stream
from app.exchange.exports.cxf_masters import NAMESPACE, masters_as_cxf
from app.files.finishing import WAS_INVALID
from app.rules.schemas.masters import Master
from app.scoring.reading import Reading
from tests.support.measurement_files import read, upload
from tests.support.readings import (
    ANGLES,
    TOLERANCE,
    add_master,
    created,
    flat_spectra,
    grey,
    inspect,
    problem,
)

FORMATS = pytest.mark.parametrize("format", ["csv", "xlsx"])
FORMULAS = [
    "=1+1",
    "+1",
    "-1+2",
    "@SUM(A1)",
    "'=1",
    "'quoted",
    "<b>&_x0041_",
    "007",
    "-----",
    "a;=1",
    "b; 'c",
]

texts = st.sampled_from(FORMULAS) | st.from_regex(r'[A-Zä银=][a-z ,;"<&]{0,8}\d', fullmatch=True)
times = st.integers(16 * 10**14, 19 * 10**14).map(lambda us: datetime.fromtimestamp(us / 1e6, UTC))
effects = st.floats(0, 100)


@st.composite
def readings(draw):
    angles = draw(st.sampled_from([ANGLES, ANGLES[1:], ("45",)]))
    classes = ["cs2000"] + (["multiangle"] if len(angles) > 1 else ["sphere-sce", "45-0"])
    fields = {
        "instrument_class": draw(st.sampled_from(classes)),
        "simulated": draw(st.booleans()),
        "graininess": draw(st.none() | effects),
        "sparkle": draw(st.sampled_from([None, {"15": {"area": draw(effects), "grade": 2.5}}])),
        "instrument": draw(st.sampled_from([None, {"model": draw(texts), "serial": "007"}])),
        "repeats": draw(st.sampled_from([None, {"count": 3, "spread": draw(effects)}])),
    }
    if draw(st.booleans()):
        lab = st.tuples(st.floats(1, 180), st.floats(-90, 90), st.floats(-90, 90))
        return grey(lab={angle: draw(lab) for angle in angles}, **fields)
    wavelengths = draw(st.sampled_from([range(400, 701, 20), range(380, 781, 5)]))
    level = st.floats(0.01, 4.9)
    spectra = {angle: [-0.001] + [draw(level)] * (len(wavelengths) - 1) for angle in angles}
    scale = draw(st.sampled_from(["factor", "percent"]))
    return {"wavelengths": list(wavelengths), "scale": scale, "spectra": spectra, **fields}


def export(api, what="inspections", **query):
    response = api.get(f"/exports/{what}", params=query)
    assert response.status_code == 200, response.text
    return response


def rows_of(response):
    if "csv" in response.headers["content-type"]:
        return list(csv.DictReader(io.StringIO(response.content.decode("utf-8-sig"))))
    sheets = [list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(response.content))]
    return [dict(zip(header, row, strict=True)) for header, *rows in sheets for row in rows]


@FORMATS
def test_whatever_is_exported_is_read_back_exactly(sqlite_api, format):
    @settings(max_examples=25, suppress_health_check=[HealthCheck.too_slow])
    @given(
        readings(),
        texts,
        st.lists(texts, max_size=2),
        times,
    )
    def round_trip(reading, text, faults, time):
        code = f"M{next(numbers)}"
        add_master(sqlite_api, code, reading)
        labels = dict.fromkeys(("batch", "model", "part", "zone", "station"), text)
        reading = reading | {"faults": faults}
        inspect(sqlite_api, reading, master=code, measured_at=time.isoformat(), **labels)
        file = read(export(sqlite_api, format=format, master=code).content)
        (sample,) = file.samples
        assert sample.reading == Reading(**reading)
        assert {name: getattr(sample, name) for name in labels} == labels
        assert (sample.master, sample.measured_at, file.warnings) == (code, time, [])

    numbers = iter(range(10_000))
    round_trip()


@settings(max_examples=40)
@given(readings(), texts)
def test_masters_come_back_from_cxf(reading, text):
    tolerance = TOLERANCE | {"warning": 0.8, "k": {"l": 2}}
    fields = {"version": 1, "created_at": "2026-04-13T00:00Z", "created_by": "test"}
    master = Master(
        code=text, name=text, comment="a\nb", readings=[reading], tolerance=tolerance, **fields
    )
    (sample,) = read(masters_as_cxf([master]).document).samples
    assert (sample.name, sample.title, sample.comment) == (text, text, "a\nb")
    assert sample.tolerance == master.tolerance
    (original,) = master.readings
    assert sample.reading.reflectance().tolist() == original.reflectance().tolist()
    assert sample.reading.model_copy(
        update={"spectra": None, "scale": None}
    ) == original.model_copy(update={"spectra": None, "scale": None})


def test_chunks_and_sheets_lose_no_row_of_a_filtered_list(api, monkeypatch):
    monkeypatch.setattr(inspection_rows, "CHUNK", 2)
    monkeypatch.setattr(xlsx_stream, "ROWS_PER_SHEET", 3)
    add_master(api)
    inspect(api, batch="OTHER")
    made = [inspect(api, grey(50 + n), measured_at="2026-04-13T06:00:00Z") for n in range(5)][::-1]
    for format in ("csv", "xlsx"):
        response = export(api, format=format, batch="LOT-1")
        assert [(int(r["id"]), r["verdict"], float(r["dE 110"])) for r in rows_of(response)] == [
            (found["id"], found["verdict"], found["angles"][5]["delta_e"]) for found in made
        ]
        assert rows_of(export(api, format=format, batch="NONE")) == []
    workbook = openpyxl.load_workbook(io.BytesIO(response.content))
    assert [sheet.max_row for sheet in workbook] == [3, 3, 2]
    assert workbook.active["B2"].value.isoformat() == "2026-04-13T06:00:00"
    report = upload(api, response.content).json()
    assert (report["added"], report["duplicates"]) == (0, 5)


def test_a_workbook_is_sent_before_its_last_row_is_read():
    rows = iter([[n / 7] * 50 for n in range(20_000)])
    assert next(xlsx_stream.xlsx_stream("Sheet", ["x"] * 50, rows)).startswith(b"PK")
    assert len(list(rows)) > 10_000


def test_text_stays_text(sqlite_api):
    add_master(sqlite_api)
    for text in FORMULAS[:4]:
        inspect(sqlite_api, batch=text)
    assert {row["batch"] for row in rows_of(export(sqlite_api))} == {f"'{t}" for t in FORMULAS[:4]}
    inspect(sqlite_api, batch="=1+1", zone="roof;=1+1")
    assert rows_of(export(sqlite_api))[0]["zone"] == "roof;'=1+1"
    sheet = openpyxl.load_workbook(io.BytesIO(export(sqlite_api, format="xlsx").content)).active
    assert {(c.value, c.data_type) for c in sheet["E"][1:]} == {(t, "s") for t in FORMULAS[:4]}


@FORMATS
@pytest.mark.parametrize("spectra", [True, False])
def test_invalid_and_voided_readings_never_come_back_as_passes(sqlite_api, format, spectra):
    add_master(sqlite_api, reading=flat_spectra())
    inspect(sqlite_api, flat_spectra(faults=["Tilted"]), batch="FAULT")
    inspect(sqlite_api, flat_spectra(instrument_class="cs2000"), batch="CLASS")
    voided = inspect(sqlite_api, flat_spectra(), batch="VOID")
    assert sqlite_api.post(f"/inspections/{voided['id']}/void", json={"reason": "Dirt"}).is_success
    response = export(sqlite_api, format=format, spectra=spectra)
    latest = rows_of(response)[0]
    assert (str(latest["voided"]).lower(), latest["void reason"]) == ("true", "Dirt")
    file = read(response.content)
    assert [(s.batch, s.reading.faults) for s in file.samples] == [
        ("CLASS", [WAS_INVALID]),
        ("FAULT", ["Tilted"]),
    ]
    assert "voided" in file.warnings[0]


@pytest.mark.parametrize("format", ["json", "cxf"])
def test_masters_move_between_servers(sqlite_api, module_api, format):
    both = [flat_spectra(simulated=True), grey(lab={"45": [50, 1, 2]}, instrument_class="cs2000")]
    add_master(sqlite_api, format, reading=both[0], readings=both[1:], name="Silver & <grey>")
    content = export(sqlite_api, "masters", format=format).content
    assert upload(sqlite_api, content, kind="masters").json()["duplicates"] == 1
    assert created(upload(module_api, content, kind="masters"))["added"] == 1
    moved, original = (api.get(f"/masters/{format}").json() for api in (module_api, sqlite_api))
    assert (moved["name"], moved["tolerance"]) == (original["name"], original["tolerance"])
    assert moved["readings"][1] == original["readings"][1]
    assert moved["readings"][0]["simulated"]


def test_cxfs_cap_is_reported_and_nothing_is_clipped(sqlite_api):
    add_master(sqlite_api, "DULL", flat_spectra(299))
    add_master(sqlite_api, "银", flat_spectra(at={"-15": [490] * 31}))
    response = export(sqlite_api, "masters", format="cxf")
    root = ElementTree.fromstring(response.content)
    values = {v for e in root.iter(f"{{{NAMESPACE}}}ReflectanceSpectrum") for v in e.text.split()}
    assert values == {"2.99", "4.9", "0.5"}
    warning = unquote(response.headers["Paintqc-Warning"])
    assert warning.startswith("银 reaches 490 %")
    assert warning in root.findtext(f".//{{{NAMESPACE}}}Description")
    assert "Paintqc-Warning" not in export(sqlite_api, "masters", format="cxf", code="DULL").headers


def test_an_uneven_grid_goes_out_as_json_only(sqlite_api):
    add_master(sqlite_api, reading=flat_spectra(wavelengths=[n + 0.5 for n in range(400, 701, 10)]))
    assert "JSON" in problem(sqlite_api.get("/exports/masters?format=cxf"), 422)
    assert len(json.loads(export(sqlite_api, "masters").content)["masters"]) == 1
    problem(sqlite_api.get("/exports/masters?code=NONE"), 404)
