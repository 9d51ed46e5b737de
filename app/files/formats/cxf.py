"""CxF3 (ISO 17972-1). Reflectance is a factor, and each value points to its specification."""

import io
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, iterparse

from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import Conditions, Context, Draft, quoted
from app.files.formats.json_file import master_labels, parse_document, reading_extras
from app.files.geometry import DIRECTIONAL, SPHERE, UNKNOWN, Geometry, aspecular, parse_geometry
from app.files.grouping import join_angles
from app.files.headings import parse_conditions
from app.files.numbers import number_at, number_list

# Our own tags hold, as JSON, what CxF has no place for.
READING_TAG, MASTER_TAG = "paintqc:reading", "paintqc:master"
_MASTER_TYPES = ("standard", "target")


@dataclass(frozen=True)
class _Specification:
    """No geometries means emitted light, which is not a paint's colour."""

    geometries: list[Geometry]
    conditions: Conditions
    grid: dict[str, str]


def read_cxf(utf8: bytes, context: Context) -> list[Draft]:
    root = _parsed(utf8)
    if root.tag != "CxF":
        raise BadInput(f"it is XML, but not CxF3: its root element is {quoted(root.tag)}")
    if root.find("Resources") is None and root.find("Palette") is not None:
        raise BadInput("it is an older CxF, which is not read; export it as CxF3")
    specifications = {
        element.get("Id", "").strip(): _specification(element)
        for element in root.iterfind("Resources/ColorSpecificationCollection/ColorSpecification")
    }
    pieces = []
    for number, element in enumerate(root.iterfind("Resources/ObjectCollection/Object"), 1):
        with context.one_reading():
            pieces += _object(element, f"object {number}", specifications, context)
    return join_angles(pieces, context)


def _parsed(utf8: bytes) -> Element:
    """The tree, without namespaces."""
    limits.check_limit(utf8.count(b"<"), 2 * limits.MAX_XML_ELEMENTS, "XML tags")
    limits.check_limit(utf8.count(b"."), limits.MAX_VALUES, "values")
    parser = DefusedXMLParser(encoding="utf-8", forbid_dtd=True)
    depth, element = 0, Element("")
    try:
        for event, element in iterparse(io.BytesIO(utf8.lstrip()), ("start", "end"), parser):
            depth += 1 if event == "start" else -1
            limits.check_limit(depth, limits.MAX_NESTING, "levels of nesting")
            if event == "end":
                element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise BadInput("it declares a DTD or XML entities, which are not accepted") from None
    except ParseError as error:
        raise BadInput(f"the XML is damaged or incomplete: {error}") from None
    return element


def _text(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _specification(element: Element) -> _Specification:
    where = f"specification {quoted(element.get('Id'))}"
    grid = element.find("MeasurementSpec/WavelengthRange")
    emissive = "emissive" in _text(element, "MeasurementSpec/MeasurementType").lower()
    transmits = "transmit" in _text(element, "MeasurementSpec/MeasurementType").lower()
    choice = element.find("MeasurementSpec/GeometryChoice/*")
    return _Specification(
        [] if emissive or transmits else _geometries(choice, where),
        (
            _text(element, "TristimulusSpec/Illuminant").upper() or None,
            parse_conditions(_text(element, "TristimulusSpec/Observer"))[1],
        ),
        {} if grid is None else grid.attrib,
    )


def _geometries(choice: Element | None, where: str) -> list[Geometry]:
    def angle(parent: Element, name: str, default: str = "") -> float:
        return number_at(_text(parent, name) or default, f"{where}, {name}")

    if choice is None:
        return [UNKNOWN]
    if choice.tag == "EmissiveMode":
        return []
    if choice.tag == "SphereGeometry":
        return [parse_geometry(choice.text or "") or SPHERE]
    if choice.tag == "SingleAngle":
        lit, seen = angle(choice, "IlluminationAngle"), angle(choice, "MeasurementAngle")
        return [DIRECTIONAL if {lit, seen} == {0, 45} else Geometry(None, f"{lit:g}/{seen:g}")]
    if choice.tag == "MultiAngle":
        return [
            aspecular(
                angle(e, "Aspecular"), angle(e, "IlluminationAngle"), angle(e, "Azimuth", "0")
            )
            for e in choice.iterfind("BRDFAngle")
        ]
    return [UNKNOWN]


def _object(
    element: Element, where: str, specifications: dict[str, _Specification], context: Context
) -> list[Draft]:
    pieces: list[Draft] = []
    by_geometry: dict[Geometry, list[Draft]] = {}
    values = [e for e in element.iterfind("ColorValues/*") if e.tag in _VALUE_READERS]
    if not values:
        context.warn("Passed over an object without a reflectance spectrum or Lab", where)
    # Spectra first, so that each Lab finds the spectrum that it belongs to.
    for value in sorted(values, key=lambda found: found.tag == "ColorCIELab"):
        specification = specifications.get(name := value.get("ColorSpecification", "").strip())
        if specification is None:
            raise BadInput(f"{where}: there is no ColorSpecification {quoted(name)}")
        if (geometry := _geometry_of(value, specification, where, context)) is None:
            continue
        piece = _described(element, value, where, geometry)
        _VALUE_READERS[value.tag](piece, geometry.angle, value, specification)
        earlier = by_geometry.setdefault(geometry, [])
        if piece.lab and (partner := next((p for p in earlier if not p.lab), None)):
            partner.absorb(piece)
        elif piece.lab and earlier and earlier[0].conditions != piece.conditions:
            context.note("Passed over Lab under further illuminants", where)
        else:
            earlier.append(piece)
            pieces.append(piece)
    return pieces


def _geometry_of(
    value: Element, specification: _Specification, where: str, context: Context
) -> Geometry | None:
    geometries = specification.geometries
    if len(geometries) > 1:
        geometries = [g for g in geometries if g == context.geometry(value.get("Name", ""))]
        if not geometries:
            context.warn(
                "Passed over a colour whose specification lists several angles, as its Name "
                "does not say which it is",
                where,
            )
            return None
    if not geometries:
        context.note("Passed over emitted or transmitted light", where)
        return None
    if geometries[0].instrument_class is None:
        context.pass_over(geometries[0].angle)
        return None
    return geometries[0]


def _described(element: Element, value: Element, where: str, geometry: Geometry) -> Draft:
    labels = {
        "name": element.get("Name", "").strip(),
        "time": value.get("MeasureDate", "").strip() or _text(element, "CreationDate"),
    }
    piece = Draft(where, {k: v for k, v in labels.items() if v}, str(geometry.instrument_class))
    piece.is_master = element.get("ObjectType", "").strip().lower() in _MASTER_TYPES
    for tag in element.iterfind("TagCollection/Tag"):
        if tag.get("Name") not in (READING_TAG, MASTER_TAG):
            continue
        fields = parse_document(tag.get("Value", ""))
        if not isinstance(fields, dict):
            raise piece.problem(f"the tag {tag.get('Name')} must hold a JSON object")
        if tag.get("Name") == READING_TAG:
            reading_extras(piece, fields)
        else:
            piece.tolerance = fields.get("tolerance")
            piece.labels |= master_labels(fields, where)
    return piece


def _read_spectrum(piece: Draft, angle: str, value: Element, specification: _Specification) -> None:
    grid = specification.grid
    start = number_at(value.get("StartWL") or grid.get("StartWL", ""), f"{piece.where}, StartWL")
    step = number_at(grid.get("Increment", ""), f"{piece.where}, Increment")
    values = number_list((value.text or "").split(), f"{piece.where}, ReflectanceSpectrum")
    piece.wavelengths = [start + step * band for band in range(len(values))]
    piece.spectra[angle], piece.scale = values, "factor"


def _read_lab(piece: Draft, angle: str, value: Element, specification: _Specification) -> None:
    piece.lab[angle] = [number_at(_text(value, name), f"{piece.where}, {name}") for name in "LAB"]
    piece.conditions = specification.conditions


_VALUE_READERS = {"ReflectanceSpectrum": _read_spectrum, "ColorCIELab": _read_lab}
