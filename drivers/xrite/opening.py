"""From what follows `xrite:` to an instrument."""

from drivers.address import Address
from drivers.errors import BadAddress
from drivers.sdk.opening import setup_from
from drivers.xrite.driver import INSTRUMENT_CLASS, XriteInstrument
from drivers.xrite.simulator import FAULTS
from formulas import ANGLES, FIVE_ANGLES

_ANGLES = {",".join(map(str, angles)): angles for angles in (ANGLES, FIVE_ANGLES)}
_FULL_SCALES = {"percent": 100, "factor": 1}


def open_xrite(text: str) -> XriteInstrument:
    address = Address(text)
    if address.target not in ("usb", "sim"):
        raise BadAddress(
            f"An X-Rite cannot be reached at {address.target!r}", "Write xrite:usb?sdk=LIBRARY."
        )
    legacy = address.whole_number("legacy", lowest=0, highest=99)
    # Readings in different legacy modes cannot be compared.
    own_class = INSTRUMENT_CLASS if legacy is None else f"{INSTRUMENT_CLASS}-legacy{legacy}"
    options = ("angles", "scale", "legacy")
    return XriteInstrument(
        setup_from(address, "xrite", options=options, faults=FAULTS, default_class=own_class),
        angles=_ANGLES.get(address.choice("angles", _ANGLES) or "", ANGLES),
        full_scale=_FULL_SCALES[address.choice("scale", _FULL_SCALES) or "percent"],
        legacy_mode=legacy,
    )
