"""The paints that simulators know by name."""

from collections.abc import Mapping
from types import MappingProxyType

from drivers.instrument import Sparkle
from drivers.paint.model import Band, Flakes, Paint

DEFAULT_PAINT = "silver-metallic"

_RUTILE_EDGE = Band(370, 24, 2.5)

PAINTS: Mapping[str, Paint] = MappingProxyType(
    {
        "silver-metallic": Paint(
            "Silver metallic",
            diffuse=0.065,
            pigment=(Band(350, 40, 0.3), Band(780, 190, 0.1)),
            flakes=Flakes(3.9, 22, Sparkle(9.5, 27), graininess=5.8),
        ),
        "blue-metallic": Paint(
            "Blue metallic",
            diffuse=0.035,
            pigment=(Band(340, 50, 3), Band(615, 70, 9), Band(720, 70, 6)),
            flakes=Flakes(2.0, 19, Sparkle(12, 22), graininess=6.5),
        ),
        "red-pearl": Paint(
            "Red pearl",
            diffuse=0.24,
            pigment=(Band(410, 70, 9), Band(490, 45, 12), Band(545, 32, 14)),
            flakes=Flakes(2.1, 20, Sparkle(7, 18), graininess=3.9, interference_nm=660),
        ),
        "white-pearl": Paint(
            "White pearl",
            diffuse=0.74,
            pigment=(_RUTILE_EDGE, Band(420, 80, 0.003)),
            flakes=Flakes(1.2, 18, Sparkle(3.5, 12), graininess=2.4, interference_nm=530),
        ),
        "white-solid": Paint("White solid", 0.86, (_RUTILE_EDGE, Band(760, 150, 0.001))),
        "red-solid": Paint(
            "Red solid", 0.62, (Band(410, 70, 25), Band(495, 45, 35), Band(555, 27, 30))
        ),
        "black-solid": Paint("Black solid", 0.45, (Band(680, 900, 70),)),
    }
)
