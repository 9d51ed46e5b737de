"""`paintqc instruments test`."""

import json
import sys

import pytest

from app.cli import booth
from app.cli.first_contact import doubts_about
from app.scoring.from_instrument import reading_from
from app.scoring.reading import Reading
from drivers import open_instrument
from drivers.paint import PAINTS
from tests.support.libraries import bench, libraries

__all__ = ["bench", "libraries"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="the libraries are for Linux")


def test_a_sound_instrument_is_plausible_and_its_wire_is_logged(paintqc, tmp_path):
    spec = "multiangle:sim?seed=1&key_s=0.05"
    done = paintqc("instruments", "test", spec, "--key", "--repeats", 2, "--log", "calls.log")
    assert (done.status, done.err.count("Press the instrument's key")) == (0, 2)
    assert all(words in done.out for words in ("SIM-0001", "Repeatability", "Plausible"))
    log = (tmp_path / "calls.log").read_text()
    assert all(words in log for words in ("> b'KEY:ARM", '"spectra"'))


@on_linux
def test_a_failure_and_equal_repeats_are_reported_with_every_call(paintqc, bench, tmp_path):
    bench.set("crash")
    spec = bench.address("xrite")
    done = paintqc("instruments", "test", spec, "--repeats", 3, "--json", "--log", "calls.log")
    contact = json.loads(done.out)
    assert (done.status, contact["readings"], contact["spread"]) == (2, 2, 0)
    assert [each["code"] for each in contact["failures"]] == ["library-crashed"]
    assert ["exactly equal" in doubt for doubt in contact["doubts"]] == [True]
    assert contact["angles"][2]["lab"] == pytest.approx([76.0693, 0, 0], abs=1e-4)
    log = (tmp_path / "calls.log").read_text()
    assert (log.count("> GetSpectralData"), log.count("process has ended")) == (2 * 6 * 31, 1)


@on_linux
def test_a_terminal_is_asked_for_each_standard(paintqc, bench, monkeypatch):
    bench.set("needs-zero")
    assert "needs a terminal" in paintqc("measure", bench.address("cmm6"), "--calibrate").err
    prompts = []
    monkeypatch.setattr(booth, "_has_operator", lambda: True)
    monkeypatch.setattr(booth, "confirm", prompts.append)
    assert paintqc("measure", bench.address("cmm6"), "--calibrate").status == 0
    assert [each.split()[-1] for each in prompts] == ["BOX.", "STANDARD.", "SAMPLE."]


def simulated(paint):
    with open_instrument(f"multiangle:sim?seed=1&paint={paint}") as instrument:
        return reading_from(instrument.measure())


@pytest.mark.parametrize("paint", sorted(set(PAINTS) - {"black-solid"}))
def test_no_light_paint_raises_a_doubt(paint):
    reading = simulated(paint)
    assert list(doubts_about(reading, [reading])) == []


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda values: values / 100, "scale is wrong"),
        (lambda values: values[::-1], "mixed up"),
        (lambda values: values[[0, 0, 2, 3, 4, 5]], "read twice"),
        (lambda values: values * ([1, 0.5] * 16)[:31], "jumps"),
    ],
)
def test_a_wrong_scale_order_or_layout_raises_a_doubt(spoil, words):
    sound = simulated("silver-metallic")
    spectra = dict(zip(sound.spectra, spoil(sound.reflectance()).tolist(), strict=True))
    reading = Reading.model_validate(sound.model_dump() | {"spectra": spectra})
    assert words in " ".join(doubts_about(reading, [reading]))
