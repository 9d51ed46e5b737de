"""cmm6:sim and xrite:sim: the real drivers over the paint model, in a real child process."""

import numpy as np
import pytest

from drivers import InstrumentError, open_instrument, simulator_faults
from drivers.paint import PAINTS

CODES = {
    "disconnect": "disconnected",
    "stale": "stale-reading",
    "crash": "library-crashed",
    "hang": "timeout",
    "uncalibrated": "calibration-due",
}
CASES = [(driver, fault) for driver in ("cmm6", "xrite") for fault in simulator_faults(driver)]


def assert_red_pearl(measurement):
    truth = PAINTS["red-pearl"].panel().reflectance(measurement.wavelengths)
    assert np.array(list(measurement.spectra.values())) == pytest.approx(truth, rel=0.1, abs=0.002)
    assert measurement.instrument.simulated


@pytest.mark.long
@pytest.mark.parametrize(("driver", "fault"), CASES)
def test_each_fault_strikes_once(driver, fault):
    timeout_s = 1 if fault == "hang" else 30
    options = f"paint=red-pearl&seed=1&key_s=0.05&fault={fault}&timeout_s={timeout_s}"
    with open_instrument(f"{driver}:sim?{options}") as instrument:
        if fault == "weak-lamp":
            assert instrument.measure().warnings == ("The lamp is weak (0x10)",)
        else:
            with pytest.raises(InstrumentError) as raised:
                instrument.measure()
            assert raised.value.code == CODES.get(fault, fault)
        if fault == "uncalibrated":
            instrument.calibrate()
        assert_red_pearl(instrument.measure())
        assert_red_pearl(instrument.measure_on_key(lambda: True))
