import csv
import json

import pytest

from tests.support.measurement_files import EXAMPLES, as_text, grey_table
from tests.support.prerequisites import shared_file
from tests.support.readings import grey, grey_off_by

LIMITS = ("--average", 1.4, "--maximum", 2)
MA_T12 = "data/multi-angle/ma-t12-spectra-and-lab.csv"


@pytest.fixture
def check(paintqc, tmp_path):
    def run(batch, *flags):
        (tmp_path / "master.json").write_text(json.dumps(grey()))
        (tmp_path / "batch.json").write_text(json.dumps(batch))
        return paintqc("check", "master.json", "batch.json", *flags)

    return run


@pytest.mark.parametrize(
    ("batch", "status", "words"),
    [
        (grey_off_by(1), 0, "PASS"),
        (grey_off_by(-3), 1, "too dark"),
        (grey(illuminant="A"), 2, "INVALID"),
    ],
)
def test_the_exit_status_follows_the_verdict(check, batch, status, words):
    done = check(batch, *LIMITS)
    assert done.status == status
    assert words in done.out


def test_no_limits_no_verdict(check):
    done = check(grey_off_by(3), "--json")
    result = json.loads(done.out)
    assert (done.status, result["verdict"]) == (0, None)
    assert result["average"]["value"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("batch", "flags", "cause"),
    [
        (grey(), ("--average", 1), "both"),
        (grey(), ("--average", "nan", "--maximum", 1), "average"),
        (grey(lab={"45": [50, 0, 0]}), LIMITS, "batch.json"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(check, batch, flags, cause):
    done = check(batch, *flags)
    assert done.status == 2
    assert cause in done.err
    assert "Traceback" not in done.err


def test_read_takes_the_scale_from_the_files_own_lab(paintqc):
    with shared_file(MA_T12).open() as file:
        vendor = [float(value) for row in list(csv.reader(file))[1:] for value in row[3:6]]
    samples = json.loads(paintqc("read", shared_file(MA_T12), "--json").out)["samples"]
    ours = [value for sample in samples for lab in sample["lab"].values() for value in lab]
    assert len(samples) == 110
    assert ours == pytest.approx(vendor, abs=1e-4)


def test_without_lab_the_scale_must_be_stated(paintqc, tmp_path):
    with shared_file(MA_T12).open() as file:
        rows = list(csv.reader(file))[:7]
    (tmp_path / "bare.csv").write_text("\n".join(",".join(row[:3] + row[6:]) for row in rows))
    refused = paintqc("read", "bare.csv")
    assert refused.status == 2
    assert "--scale" in refused.err
    assert "67.94" in paintqc("read", "bare.csv", "--scale", "factor").out


def test_many_batches_give_a_table_and_the_worst_exit_status(paintqc):
    files = EXAMPLES / "master.csv", EXAMPLES / "batches.csv"
    done = paintqc("check", *files, *LIMITS)
    assert done.status == 1
    assert "4 batches: 3 pass, 1 fail (simulated)" in done.out
    results = json.loads(paintqc("check", *files, *LIMITS, "--json").out)["results"]
    assert [(r["name"], r["verdict"]) for r in results[2:]] == [
        ("LOT-0413", "pass"),
        ("LOT-0414", "fail"),
    ]


def test_the_master_is_picked_by_name_or_position(paintqc, tmp_path):
    (tmp_path / "all.csv").write_text(as_text(grey_table(["A", 50], ["B", 53], ["B", 54])))
    for flags in ((), ("--master", "B"), ("--master", "#4")):
        refused = paintqc("check", "all.csv", "all.csv", *flags)
        assert (refused.status, "#2 'B'" in refused.err) == (2, True)
    for choice, differences in (("A", [0, 3, 4]), ("#3", [4, 1, 0])):
        flags = "--master", choice, "--formula", "cielab", "--json"
        results = json.loads(paintqc("check", "all.csv", "all.csv", *flags).out)["results"]
        assert [r["average"]["value"] for r in results] == pytest.approx(differences)


def test_formula_parameters_and_k_factors(check):
    def average(*flags):
        return json.loads(check(grey(54), "--json", *flags).out)["average"]["value"]

    assert average("--formula", "cielab", "--kl", 2) == pytest.approx(2)
    # CMC's lightness weight at L* 50.
    s_l = 0.040975 * 50 / (1 + 0.01765 * 50)
    assert average("--formula", "cmc", "--parameter", "l=4") == pytest.approx(1 / s_l)
    assert check(grey(), "--formula", "unheard-of").status == 2


def test_unlike_geometries_are_never_compared(paintqc, tmp_path):
    header = "Name,Geometry,L*(D65/10),a*(D65/10),b*(D65/10)\n"
    for name in ("SCI", "SCE"):
        (tmp_path / name).write_text(f"{header}A,{name},50,0,0\n")
    assert paintqc("check", "SCI", "SCI", *LIMITS).status == 0
    for flags in (LIMITS, ()):
        done = paintqc("check", "SCI", "SCE", *flags)
        assert (done.status, "sphere-sce" in done.out) == (2, True)


def test_the_illuminant_applies_to_spectra(paintqc):
    flags = "--illuminant", "d50", "--observer", 2, "--json"
    done = paintqc("read", shared_file("data/exchange/xrite_colorport_sample.cxf"), *flags)
    assert json.loads(done.out)["samples"][1]["lab"]["45"] == pytest.approx(
        [47.84, 63.29, 36.27], abs=0.12
    )


def test_a_saved_mapping_gives_the_same_as_its_flags(paintqc):
    file = EXAMPLES / "own-layout.csv"
    assert "--column" in paintqc("read", file).err
    columns = "Charge=name", "Blickwinkel=angle", "Helligkeit=L", "Rot-Grün=a", "Gelb-Blau=b"
    flags = [f"--column={pair}" for pair in columns] + ["--angle=Flop=110", "--illuminant=D65"]
    first = paintqc("read", file, *flags, "--observer=10", "--save-mapping=saved.json")
    assert "137.83" in first.out
    for mapping in ("saved.json", EXAMPLES / "own-layout.mapping.json"):
        assert paintqc("read", file, "--mapping", mapping).out == first.out
