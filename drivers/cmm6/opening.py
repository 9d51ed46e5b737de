"""From what follows `cmm6:` to an instrument."""

from drivers.address import Address
from drivers.cmm6.driver import DEFAULT_LAB_WITHIN, INSTRUMENT_CLASS, Cmm6Instrument
from drivers.cmm6.interface import PORT
from drivers.cmm6.simulator import FAULTS
from drivers.errors import BadAddress
from drivers.sdk.opening import setup_from


def open_cmm6(text: str) -> Cmm6Instrument:
    address = Address(text)
    port = address.target
    if not (port.isascii() and 0 < len(port) < PORT.size):
        raise BadAddress(f"{port!r} cannot be a CM-M6's port", "Write cmm6:COM5?sdk=LIBRARY.")
    options = ("tilt", "zero", "lab_within")
    return Cmm6Instrument(
        setup_from(address, "cmm6", options=options, faults=FAULTS, default_class=INSTRUMENT_CLASS),
        port.encode("ascii"),
        detects_tilt=address.choice("tilt", ("on", "off")) != "off",
        always_zero=address.choice("zero", ("always", "when-due")) == "always",
        lab_within=address.number("lab_within", DEFAULT_LAB_WITHIN, lowest=0.01, highest=3),
    )
