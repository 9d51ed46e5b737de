"""The many spellings of a viewing geometry."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from app.scoring.reading import MULTIANGLE
from formulas import ANGLES


class Geometry(NamedTuple):
    """Without an instrument class it is a geometry that we do not use, and `angle` is its name."""

    instrument_class: str | None
    angle: str


# Each has a class of its own, so that unlike geometries are never compared.
SPHERE_SCI = Geometry("sphere-sci", "45")
SPHERE_SCE = Geometry("sphere-sce", "45")
SPHERE = Geometry("sphere", "45")
DIRECTIONAL = Geometry("45-0", "45")
UNKNOWN = Geometry("unknown-geometry", "45")

_NUMBER = r"\d{1,3}(?:\.\d+)?"
X_RITE = (
    rf"(?:geometry|r)?({_NUMBER})°? ?as ?(minus|m|-|_)?\+?({_NUMBER})°?(?: ?az(-?{_NUMBER}))?(?!\d)"
)
_X_RITE = re.compile(X_RITE)
_ASPECULAR = re.compile(
    rf"(?:as)?(minus|m|-)? ?\+?({_NUMBER}) ?(m)? ?(?:°|deg|degrees?|as)?(?:(-?{_NUMBER})az)?"
)
_SINGLE = {
    SPHERE_SCI: re.compile(r"sci|spin|in|specular[ _]included|di[:/]8°?|8°?[:/]di"),
    SPHERE_SCE: re.compile(r"sce|spex|ex|specular[ _]excluded|de[:/]8°?|8°?[:/]de"),
    SPHERE: re.compile(r"d[:/][08]°?|8°?[:/]d|di:8°?[.,/ ]+de:8°?|sci ?[+/] ?sce|sphere"),
    DIRECTIONAL: re.compile(r"45°?[acx]?[:/_]0°?|0°?[:/_]45°?[acx]?"),
}
_DIFFUSE = re.compile(r"r?\d{1,2}d|diffuse")
_UNMISTAKABLE = re.compile(rf"sc[ie]|{X_RITE}", re.I)
_DASHES = str.maketrans("−–‐º˚", "---°°")


def plain(text: str) -> str:
    """Text without the differences of case, width, padding and kind of dash."""
    return " ".join(unicodedata.normalize("NFKC", text.translate(_DASHES)).casefold().split())


def aspecular(angle: float, illumination: float = 45, azimuth: float = 0) -> Geometry:
    if illumination == 45 and azimuth == 0 and angle in ANGLES:
        return Geometry(MULTIANGLE, str(int(angle)))
    return Geometry(None, f"{illumination:g}as{angle:g}" + (f"az{azimuth:g}" if azimuth else ""))


@lru_cache(maxsize=1024)
def parse_geometry(text: str) -> Geometry | None:
    """None when the text names no geometry at all."""
    spelt = plain(text).removeprefix("'")
    if match := _X_RITE.fullmatch(spelt):
        sign = -1 if match[2] else 1
        return aspecular(sign * float(match[3]), float(match[1]), float(match[4] or 0))
    if match := _ASPECULAR.fullmatch(spelt):
        sign = -1 if match[1] or match[3] else 1
        return aspecular(sign * float(match[2]), azimuth=float(match[4] or 0))
    if _DIFFUSE.fullmatch(spelt):
        return Geometry(None, spelt)
    return next((found for found, pattern in _SINGLE.items() if pattern.fullmatch(spelt)), None)


def geometry_among(words: list[str]) -> Geometry | None:
    """The one unmistakable geometry among other text, as in Datacolor's `%R LAV SCI UV Inc`."""
    found = {parse_geometry(word) for word in words if _UNMISTAKABLE.fullmatch(word.strip())}
    return found.pop() if len(found) == 1 else None


_TITLE = re.compile(rf"(.*?)[ _@(\[/:,]+({X_RITE}|[-+−]?\d{{1,3}} ?(?:°|deg)|sc[ie])[)\]]?", re.I)
_NUMBERED_TITLE = re.compile(r"(.*?)[ _@(\[/:,]+([-+−]?\d{1,3})[)\]]?")


def split_title(title: str, *, bare_numbers: bool = False) -> tuple[str, Geometry | None]:
    """`Panel 7 45as15` as a name and a geometry. `Panel 15` holds one only with `bare_numbers`."""
    if len(title) > 200:
        return title, None
    match = _TITLE.fullmatch(title) or (_NUMBERED_TITLE.fullmatch(title) if bare_numbers else None)
    return (match[1], parse_geometry(match[2])) if match else (title, None)
