"""Invented readings and limits for the OpenAPI document. Tests send them as they stand."""

from typing import Any

_ANGLES = ("-15", "15", "25", "45", "75", "110")


def _silver(*lightness: float) -> dict[str, Any]:
    lab = {angle: [value, -0.7, -1.5] for angle, value in zip(_ANGLES, lightness, strict=True)}
    return {"illuminant": "D65", "observer": 10, "lab": lab}


MASTER_CODE = "EXAMPLE-SILVER"
PROFILE = "EXAMPLE-PAINTED-PART"
LOT = "LOT-0412"
MODEL = "EXAMPLE-SALOON"
PART = "EXAMPLE0000000001"
ZONES = ("front wing", "front bumper")
MASTER_READING = _silver(138, 131, 104, 63, 39, 34)
BATCH_READING = _silver(139, 132, 104, 63, 39, 32.8)
TOLERANCE: dict[str, Any] = {"average": 1.4, "maximum": 2.0}
