"""A white serves only while the light and the optics stay as they were."""

from itertools import repeat

import pytest

from drivers import InstrumentError, open_instrument
from drivers.cs2000.booth import SimulatedBooth, tl84_like_lamp
from drivers.cs2000.simulator import Cs2000Simulator
from drivers.cs2000.whites import Whites
from drivers.paint import ReplayPanel
from drivers.simulation import serve_tcp


@pytest.fixture
def booth():
    return SimulatedBooth(repeat(ReplayPanel([400, 700], [[0.3, 0.3]] * 6)), noise=False)


@pytest.fixture
def simulator(booth):
    return Cs2000Simulator(booth)


@pytest.fixture
def measure(simulator, stack, tmp_path):
    """Each reading is by a new program, with only the kept whites in common."""
    address = stack.enter_context(serve_tcp(simulator)).address

    def measure(angle=45):
        spec = f"cs2000:{address}?angles={angle}&repeats=1"
        with open_instrument(spec, state_dir=tmp_path) as instrument:
            return instrument.measure().spectra[angle][170]

    return measure


@pytest.mark.parametrize("fault", ["er10", "er05", "er71", "er83", "lamp", "invalid-value"])
def test_dimming_the_booth_after_an_error_gives_the_same_colour(booth, simulator, measure, fault):
    assert [measure(45), measure(110)] == pytest.approx([0.3, 0.3])
    simulator.inject(fault)
    with pytest.raises(InstrumentError):
        measure()
    booth.lamp = 0.8 * booth.lamp
    assert [measure(45), measure(110)] == pytest.approx([0.3, 0.3])


def test_an_error_that_leaves_the_light_alone_keeps_the_whites(simulator, measure, tmp_path):
    measure()
    simulator.inject("er02")
    with pytest.raises(InstrumentError):
        measure()
    assert len(list(tmp_path.iterdir())) == 1


@pytest.mark.parametrize(
    ("fittings", "named"),
    [
        ("1,0,0,00", "close-up lens"),
        ("0,2,0,00", "external ND filter"),
        ("0,0,1,00", "measuring angle"),
        ("0,0,0,03", "calibration channel"),
    ],
)
def test_a_change_since_the_white_is_refused_once(booth, simulator, measure, fittings, named):
    measure()
    simulator.fittings, booth.lamp = fittings, 0.9 * booth.lamp
    with pytest.raises(InstrumentError, match=named) as raised:
        measure()
    assert raised.value.code == "conditions-changed"
    assert measure() == pytest.approx(0.3)


def test_a_white_kept_without_its_conditions_is_measured_again(measure, tmp_path):
    Whites(tmp_path).keep("0000000", 45, 2 * tl84_like_lamp())
    assert measure() == pytest.approx(0.3)


@pytest.mark.parametrize("before", [b"2,01", b"0", b"3,000033333,1"])
def test_the_speed_can_be_set_on_firmware_without_the_nd_field(before):
    simulator = Cs2000Simulator(old_firmware=True, nd_setting=False)

    def last_reply(command):
        return list(simulator.connect().receive(b"RMTS,1\n%b\n" % command))[-1]

    assert last_reply(b"SPMS,1,2") == b"ER00\n"
    assert last_reply(b"SPMS," + before) == b"OK00\n"
    with (
        serve_tcp(simulator) as wire,
        open_instrument(f"cs2000:{wire.address}?speed=fast") as meter,
    ):
        meter.identify()
    assert last_reply(b"SPMR") == b"OK00,1\n"
