"""The booth procedure: whites, stages, and reflectance under a spiky lamp."""

from itertools import repeat

import numpy as np
import pytest

from app.scoring.from_instrument import reading_from
from drivers import BadAddress, InstrumentError, open_instrument
from drivers.cs2000.booth import SimulatedBooth, tl84_like_lamp
from drivers.cs2000.driver import Cs2000Instrument
from drivers.cs2000.plaque import read_certificate
from drivers.cs2000.radiometer import Radiometer
from drivers.cs2000.reflectance import lit_bands, reflectance_factors
from drivers.cs2000.simulator import Cs2000Simulator
from drivers.cs2000.whites import Whites
from drivers.paint import PAINTS
from drivers.simulation import serve_tcp
from drivers.transports import SerialTransport
from formulas import ANGLES, ILLUMINANTS, spectra_to_lab

NM = np.arange(380.0, 781)
RED = PAINTS["red-pearl"].panel()
WHITE, SAMPLE = ("white", 45), ("sample", 45)


class Operator:
    """Sets up the booth of a simulator that passes for a real instrument."""

    def __init__(self, panels=None, serial="1000123", **booth):
        booth = SimulatedBooth(panels or repeat(RED), **{"noise": False, **booth})
        self.simulator = Cs2000Simulator(booth, model="CS-2000", serial=serial)
        self.steps = []

    def position(self, target, angle):
        self.steps.append((target, angle))
        self.simulator.position(target, angle)


@pytest.fixture
def attach(stack):
    def attach(operator, options="", **arguments):
        address = stack.enter_context(serve_tcp(operator.simulator)).address
        arguments = {"stage": operator, **arguments}
        return stack.enter_context(open_instrument(f"cs2000:{address}?{options}", **arguments))

    return attach


def error_de(measurement, panel, illuminant="D65"):
    truth = panel.reflectance(NM)[[ANGLES.index(angle) for angle in measurement.spectra]]
    lab = reading_from(measurement).to_lab(illuminant)
    return np.linalg.norm(lab - spectra_to_lab(truth, NM, illuminant=illuminant), axis=-1).max()


def code_of(action):
    with pytest.raises(InstrumentError) as raised:
        action()
    return raised.value.code


def test_known_paints_come_back_from_under_a_spiky_lamp(attach):
    lamp = tl84_like_lamp()
    assert lamp.max() > 10 * lamp.mean()
    assert lamp[NM == 522] == 0
    panels = [paint.panel() for paint in PAINTS.values()]
    instrument = attach(Operator(panels, plaque=0.98), "plaque=0.98&repeats=1")
    for panel in panels:
        reading = instrument.measure()
        assert (reading.instrument_class, reading.instrument.simulated) == ("cs2000", False)
        assert tuple(reading.spectra) == ANGLES
        assert max(error_de(reading, panel, illuminant) for illuminant in ILLUMINANTS) < 0.1


@pytest.mark.parametrize("dimmed", [1, 5, 20])
def test_noise_in_dark_bands_never_reaches_a_black_reading(attach, dimmed):
    black = PAINTS["black-solid"].panel()
    instrument = attach(Operator(repeat(black), lamp=tl84_like_lamp() / dimmed, noise=True, seed=1))
    reading = instrument.measure()
    assert np.abs(list(reading.spectra.values()) - black.reflectance(NM)).max() < 0.05
    assert error_de(reading, black) < 0.2 * dimmed


def test_the_dark_bands_play_no_part():
    white = tl84_like_lamp()
    sample = np.where(lit_bands(white), 0.3 * white, 1e-3)
    assert reflectance_factors(sample, white, np.ones(401)) == pytest.approx([0.3] * 401)


@pytest.mark.parametrize(
    "lamp", [np.zeros(401), 1e-3 * (NM > 560), 1e-3 * np.isin(NM // 10, (45, 53, 62))]
)
def test_a_lamp_that_cannot_show_a_colour_is_refused(attach, lamp):
    assert code_of(attach(Operator(lamp=lamp, noise=True, seed=1)).measure) == "no-light"


def test_whites_are_asked_for_once_and_again_on_calibration(attach):
    operator = Operator()
    instrument = attach(operator, "repeats=1")
    instrument.measure()
    instrument.measure()
    instrument.calibrate()
    assert operator.steps == [
        *((target, angle) for angle in ANGLES for target in ("white", "sample")),
        *(("sample", angle) for angle in ANGLES),
        *(("white", angle) for angle in ANGLES),
    ]


def test_whites_outlive_the_process_but_serve_only_their_instrument(attach, tmp_path):
    first, again, other = Operator(), Operator(), Operator(serial="1000999")
    for operator in (first, again, other):
        assert (
            error_de(attach(operator, "angles=45", state_dir=tmp_path / "new").measure(), RED) < 0.1
        )
    assert (first.steps, again.steps, other.steps) == ([WHITE, SAMPLE], [SAMPLE], [WHITE, SAMPLE])


@pytest.mark.parametrize(
    "damage",
    [
        lambda _: b"",
        lambda b: b[:900],
        lambda b: b"\0" * len(b),
        lambda b: b.replace(b"0.00", b"0.01", 1),
    ],
)
def test_a_damaged_white_is_not_used(tmp_path, damage):
    Whites(tmp_path).keep("1", 45, tl84_like_lamp())
    assert np.array_equal(Whites(tmp_path).get("1", 45), tl84_like_lamp())
    [file] = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert Whites(tmp_path).get("1", 45) is None


def test_a_folder_that_cannot_hold_whites_is_named(attach, tmp_path):
    (tmp_path / "file").touch()
    instrument = attach(Operator(), "angles=45", state_dir=tmp_path / "file")
    assert code_of(instrument.measure) == "state-not-writable"


@pytest.mark.parametrize(
    ("idle_s", "step_s", "steps"),
    [
        (60, 0, [SAMPLE]),
        (61, 0, [WHITE, SAMPLE]),
        (-1, 0, [WHITE, SAMPLE]),
        (50, 20, [SAMPLE, WHITE]),
    ],
)
def test_whites_expire_even_while_the_sample_is_awaited(stack, idle_s, step_s, steps):
    class Slow(Operator):
        now = 0

        def position(self, target, angle):
            super().position(target, angle)
            self.now += step_s

    operator = Slow()
    address = stack.enter_context(serve_tcp(operator.simulator)).address
    with Cs2000Instrument(
        Radiometer(SerialTransport(address, baud=115200)),
        plaque={45: np.ones(401)},
        whites=Whites(None, 60, lambda: operator.now),
        stage=operator,
    ) as instrument:
        instrument.calibrate()
        operator.now += idle_s
        assert error_de(instrument.measure(), RED) < 0.1
    assert operator.steps[1:] == steps


def test_a_cancelled_calibration_leaves_no_old_white(attach):
    class GivesUp(Operator):
        def position(self, target, angle):
            super().position(target, angle)
            if len(self.steps) == 8:
                raise InstrumentError("Cancelled", code="cancelled")

    operator = GivesUp()
    instrument = attach(operator, "repeats=1")
    instrument.calibrate()
    assert code_of(instrument.calibrate) == "cancelled"
    instrument.measure()
    assert [angle for target, angle in operator.steps[8:] if target == "white"] == list(ANGLES[1:])


@pytest.mark.parametrize("left_in_place", ["white", "sample"])
def test_an_operator_who_swaps_nothing_gets_no_reading(attach, left_in_place):
    class Idle(Operator):
        def position(self, _target, angle):
            super().position(left_in_place, angle)

    instrument = attach(Idle(noise=True, seed=1), "angles=45")
    assert code_of(instrument.measure) == "sample-is-white"


def test_without_a_stage_only_one_calibrated_geometry_works(attach):
    operator = Operator()
    assert code_of(attach(operator, stage=None).measure) == "no-stage"
    instrument = attach(operator, "angles=45", stage=None)
    assert code_of(instrument.measure) == "calibration-due"
    operator.position(*WHITE)
    instrument.calibrate()
    operator.position(*SAMPLE)
    assert error_de(instrument.measure(), RED) < 0.1


def test_repeats_are_averaged(attach):
    def scatter(repeats):
        instrument = attach(Operator(noise=True, seed=2), f"angles=15&repeats={repeats}")
        ratio = instrument.measure().spectra[15] / RED.reflectance(NM)[1]
        return np.std(ratio[(NM > 580) & (NM < 700)])

    assert scatter(16) / scatter(1) == pytest.approx(1 / 4, rel=0.3)


def test_the_simulator_runs_unattended_and_is_marked():
    operator = Operator()
    with open_instrument("cs2000:sim?seed=1&drift=3", stage=operator) as instrument:
        first, second = reading_from(instrument.measure()), reading_from(instrument.measure())
    assert operator.steps == []
    assert first.simulated
    assert (second.to_lab()[:, 0] > first.to_lab()[:, 0] + 0.5).all()


def test_a_certificate_gives_the_plaque_by_wavelength_and_angle(attach, tmp_path):
    certificate = tmp_path / "plaque.csv"
    certificate.write_text("\ufeffnm, factor, 45\r\n380,0.5,0.9\r\n\r\n780,0.5,1.0\r\n", "utf-8")
    operator = Operator(plaque=np.linspace(0.9, 1.0, 401))
    assert error_de(attach(operator, f"angles=45&plaque_file={certificate}").measure(), RED) < 0.1


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("", "header"),
        ("400,0.99\n550,0.99\n700,0.99", "header"),
        ("nm,factor\n400,99\n700,99", "99 % is 0.99"),
        ("nm,factor\n400,nan\n700,1", "factors run"),
        ("nm,factor\n400,0,99\n700,0,99", "line 2 has 3 cells"),
        ("nm,factor\n400,high\n700,1", "high"),
        ("nm,factor\n450,1\n700,1", "cover"),
        ("nm,45\n400,1\n700,1", "no column -15"),
    ],
)
def test_a_bad_certificate_is_refused(tmp_path, text, named):
    (tmp_path / "plaque.csv").write_text(text)
    with pytest.raises(BadAddress, match=named):
        open_instrument(f"cs2000:COM3?plaque_file={tmp_path / 'plaque.csv'}")


@pytest.mark.parametrize(
    "options",
    [
        *("angles=30", "angles=15,45", "angles=45,45", "angles=x", "repeats=0", "plaque=99"),
        *("white_minutes=0", "speed=slow", "sync=5", "rtscts=1", "paint=red-pearl", "stage=none:1"),
        *("plaque=1&plaque_file=a.csv", "plaque_file=missing.csv"),
    ],
)
def test_a_bad_option_is_refused(options):
    with pytest.raises(BadAddress):
        open_instrument(f"cs2000:COM3?{options}")


@pytest.mark.parametrize(
    "content",
    [
        "Plaque 17\n\nnm;factor;45°;note\n400;1;0,9;ok\n \n700;1;0,96;\n".encode("cp1252"),
        "factor\tnm\t\r\n0.9\t400\t\r\n0.96\t700\t\r\n".encode("utf-16"),
    ],
)
def test_a_certificate_is_read_as_spreadsheets_save_it(tmp_path, content):
    (tmp_path / "plaque.csv").write_bytes(content)
    assert read_certificate(tmp_path / "plaque.csv", [45])[45][NM == 550] == pytest.approx(0.93)
