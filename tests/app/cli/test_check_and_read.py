import csv
import json

import pytest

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
