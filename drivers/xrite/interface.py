"""What X-Rite's names and errors mean to us. No I/O."""

import re
from collections.abc import Sequence

from drivers.errors import DeviceError
from drivers.sdk.instrument import calibration_due, missing_angles, unexpected
from formulas.phrases import Phrase

CALIBRATED = 0
STEP_DONE, STEP_RUNNING = 0, 1
COMMAND_WORKED = "<00>"
# The values of the setting Reading_Mode that we can use, best first.
SOFTWARE_MODES = ("Software",)
KEY_MODES = ("Button", "Online", "Pressure")

# The light must be at 45°: r15as15 is not our 15°.
_GEOMETRY = re.compile(r"r?45as(-|minus)?(\d{1,3})", re.IGNORECASE)


def listed(text: str) -> list[str]:
    return [each.strip() for each in text.split(";") if each.strip()]


def sets_by_angle(names: Sequence[str], angles: Sequence[int]) -> dict[int, int]:
    """Return the index of each angle's spectral set. Models list theirs in different orders."""
    found: dict[int, int] = {}
    for index, name in enumerate(names):
        if geometry := _GEOMETRY.fullmatch(name.strip()):
            angle = int(geometry[2]) * (-1 if geometry[1] else 1)
            if found.setdefault(angle, index) != index:
                raise unexpected(f"two spectra at {angle}°")
    if missing := [angle for angle in angles if angle not in found]:
        raise missing_angles(missing)
    return {angle: found[angle] for angle in angles}


def names_a_bad_contact(error: str) -> bool:
    return bool(re.search("tilt|pressure", error, re.IGNORECASE))


def error_for(function: str, error: str) -> DeviceError:
    """No table of the codes is public, so only the library's own words can be followed."""
    cause = Phrase(
        "{cause} ({function}: {code})",
        cause=Phrase("The instrument reports an error"),
        function=function,
        code=error or "?",
    )
    if names_a_bad_contact(error):
        remedy = Phrase("Set it flat on the panel, with all its pins touching, and measure again.")
        return DeviceError(cause, remedy, code="tilt")
    if function == "Measure" and "calibrat" in error.lower():
        return calibration_due(cause)
    return DeviceError(cause)


def calibration_failed(step: str, error: str) -> DeviceError:
    return DeviceError(
        Phrase(
            "{cause} ({function}: {code})",
            cause=Phrase("The calibration failed"),
            function=step,
            code=error or "?",
        ),
        Phrase("Check that the standard is the right one and clean, and calibrate again."),
        code="calibration-failed",
    )
