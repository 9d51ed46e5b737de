"""What a column's heading says that it holds."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from app.files.geometry import X_RITE, Geometry, aspecular, parse_geometry, plain
from app.scoring.reading import Scale

# Where several columns give one label, the spelling that comes first here wins.
_LABEL_SPELLINGS = {
    "name": "name samplename dataname sample trialname batname stdname panel panelname probe "
    "colorname colourname sampleid sampleno samplenumber id",
    "angle": "angle geometry aspecular aspecularangle angl viewingangle winkel geometrie",
    "specular": "specular specularcomponent grouptraits",
    "master": "master mastercode paintcode colorcode colourcode",
    "standard": "standard standardname",
    "batch": "batch lot batchno lotno batchid lotid batchnumber lotnumber batchname paintlot",
    "model": "model carmodel vehiclemodel modell modèle modelo",
    "part": "part vin partid partno body bodyid bodyno vehicleid vinno vinnumber bodynumber "
    "fahrgestellnummer fahrzeugid karossennummer",
    "zone": "zone checkzone messzone prüfzone messpunkt",
    "station": "station",
    "profile": "requestedprofile",
    "time": "measuredat datetime timestamp measuredate measurementdate stddatetime date datum "
    "fecha",
    "clock": "time timeofday zeit uhrzeit heure hora",
    "illuminant": "illuminant illuminantobserver illuminant1 illobs lichtart",
    "observer": "observer beobachter",
    "scale": "scale",
    "wavelengths": "wavelengths",
    "instrument_class": "instrumentclass",
    "instrument": "instrument instrumentmodel instrumentname",
    "serial": "instrumentserial instrumentserialno instrumentserialnumber deviceserial",
    # These three are settled by the other columns.
    "serial_no": "serial serialno serialnumber serialnr sn seriennummer seriennr",
    "colour": "color colour farbe couleur",
    "paint_line": "paintline lackierlinie",
    "job": "job jobtext jobname testseries auftrag",
    "status": "vendorstatus status passfail judgement judgment result bewertung ergebnis",
    "mode": "mode measurementmode measurementtype meastype datatype reflectancetransmittance",
    "derived": "derived",
    "simulated": "simulated",
    "faults": "faults",
    "verdict": "verdict",
    "voided": "voided",
    "repeats": "repeats",
    "spread": "repeatspread",
}
_LABELS = {
    spelling: (label, rank)
    for label, spellings in _LABEL_SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
_QUANTITY_SPELLINGS = {
    "L": "l labl ciel cielabl lstar",
    "a": "a laba ciea cielaba astar",
    "b": "b labb cieb cielabb bstar",
    "intensity": "si sparkleintensity",
    "area": "sa sparklearea",
    "grade": "sg sparklegrade",
    "graininess": "g graininess coarseness diffusecoarseness",
    "spectrum": "spectrum",
    "wavelength": "wavelength wavelengthnm nm wl wlnm lambda λ λnm wellenlänge wellenlängenm",
    "ignore": "ignore",
}
_COORDINATE = re.compile(
    r"(?:(?P<standard>std|standard|target|master|ref)|batch|bat|sample|trial)?(?:cie)?(?:lab|lch|xyz)?"
    r"(?P<delta>d|δ|∆|delta|diff)?(?:(?P<letter>[labch])(?:star|(?<=[ch])ab)?(?:°|deg)?|(?P<xyz>[xyz])(?:10)?)"
    r"(?P<diff>diff)?"
)
_QUANTITIES = {s: kind for kind, all_ in _QUANTITY_SPELLINGS.items() for s in all_.split()}

LABELS = tuple(_LABEL_SPELLINGS)
LAB = ("L", "a", "b")
SPARKLE = ("intensity", "area", "grade")
# What a column's values are of, if not of the sample.
STANDARD, DIFFERENCE = "standard", "difference"

_ILLUMINANT = r"d50|d55|d65|d75|f\d{1,2}|tl84|cwf|[ace]"
_OBSERVER = r"(2|10) ?(?:°|_?deg(?:rees?)?)?"
_CONDITIONS = re.compile(rf"({_ILLUMINANT})(?:[ /_,-]*{_OBSERVER})?")
# As Konica Minolta's newer programs write it: 10°/D65.
_OBSERVER_FIRST = re.compile(rf"(?<![\w.])((?:2|10) ?(?:°|deg)?)[ /,]+({_ILLUMINANT})(?![\w*])")
_IN_HEADING = re.compile(
    rf"[(\[] ?((?:{_ILLUMINANT})(?:[ /_,-]*{_OBSERVER})?) ?[)\]]|[ _](d\d\d(?:/{_OBSERVER})?)(?!\d)"
)
_SPECULAR = re.compile(r"(?<![a-z])(sc[ie])(?![a-z])")
_X_RITE = re.compile(rf"(?<![\d.]){X_RITE}")
_BAND = re.compile(
    r"(?:spectral_?(?:nm|pct|dec)?|spec|nm|wl|r|s|w)?[ _]?"
    r"(\d{3,4}(?:[.,]\d+)?|\d(?:[.,]\d+)?e\+?0*[23]) ?(?:[(\[]? ?nm[)\]]?)?"
)
_ANGLE = r"[-+]?\d{1,3}(?!\d)"
_ANGLE_FIRST = re.compile(rf"({_ANGLE}m?) ?(?:°|deg)?[ _:/]*(.+)")
_ANGLE_LAST = re.compile(rf"(.+?)[ _:/@(]*(?<!\d)((?:m|minus)?{_ANGLE}) ?(?:°|deg)?\)?")
_LONGEST_HEADING = 80


@dataclass(frozen=True)
class Heading:
    """`kind` is a label, a quantity, or `band` for one wavelength's reflectance."""

    kind: str
    rank: int = 0
    geometry: Geometry | None = None
    nm: float = 0
    illuminant: str | None = None
    observer: int | None = None
    scale: Scale | None = None
    of_standard: bool = False


@lru_cache(maxsize=256)
def parse_conditions(text: str) -> tuple[str | None, int | None]:
    """The illuminant and observer in `D65/10°`, `D65` or `10 degree`."""
    spelt = _OBSERVER_FIRST.sub(r"\2/\1", plain(text))
    if match := re.fullmatch(_OBSERVER, spelt):
        return None, int(match[1])
    if match := _CONDITIONS.fullmatch(spelt):
        return match[1].upper(), int(match[2]) if match[2] else None
    return None, None


@lru_cache(maxsize=8192)
def parse_heading(text: str) -> Heading | None:
    spelt = plain(text).removeprefix("'")
    if not spelt or len(spelt) > _LONGEST_HEADING:
        return None
    if label := _LABELS.get(_letters(spelt)):
        return Heading(*label)
    illuminant, observer = None, None
    if match := _IN_HEADING.search(_OBSERVER_FIRST.sub(r"\2/\1", spelt)):
        illuminant, observer = parse_conditions(match[1] or match[3])
        spelt = _without(match)
    scale: Scale | None = "percent" if "%" in spelt or "pct" in spelt else None
    found = _placed_quantity(re.sub(r"[(\[]?%[)\]]?", "", spelt).strip())
    return found and replace(found, illuminant=illuminant, observer=observer, scale=scale)


def _placed_quantity(spelt: str) -> Heading | None:
    if match := _X_RITE.search(spelt) or _SPECULAR.search(spelt):
        return _at(_quantity(_without(match)), parse_geometry(match[0]))
    if found := _quantity(spelt):
        return found
    if (match := _ANGLE_FIRST.fullmatch(spelt)) and (found := _quantity(match[2])):
        return _at(found, parse_geometry(match[1]))
    if (match := _ANGLE_LAST.fullmatch(spelt)) and (found := _quantity(match[1])):
        return _at(found, parse_geometry(match[2]))
    return None


def _at(found: Heading | None, geometry: Geometry | None) -> Heading | None:
    if found and geometry and found.kind in SPARKLE:
        geometry = sparkle_geometry(geometry)
    return found and replace(found, geometry=geometry)


def sparkle_geometry(geometry: Geometry) -> Geometry:
    """X-Rite's camera stands at 15°, so its sparkle is written `15as15` and `15as45`."""
    if geometry.instrument_class is None and geometry.angle in ("15as15", "15as45"):
        return aspecular(int(geometry.angle[-2:]))
    return geometry


def _quantity(spelt: str) -> Heading | None:
    if match := _BAND.fullmatch(spelt.strip(" _:/()[]")):
        nm = float(match[1].replace(",", "."))
        return Heading("band", nm=nm) if 300 <= nm <= 1100 else None
    if kind := _QUANTITIES.get(letters := _letters(spelt)):
        return Heading(kind)
    if not (match := _COORDINATE.fullmatch(letters)):
        return None
    letter = match["letter"] or match["xyz"]
    kind = "d" * bool(match["delta"] or match["diff"]) + (
        letter if letter in "abh" else letter.upper()
    )
    return Heading(kind, of_standard=bool(match["standard"]))


def _letters(spelt: str) -> str:
    return re.sub(r"[\s_*/.:#()\[\]-]", "", spelt)


def _without(match: re.Match[str]) -> str:
    return f"{match.string[: match.start()]} {match.string[match.end() :]}".strip()
