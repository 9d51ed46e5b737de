"""Masters as CxF3, with a specification for each angle, so that no reader has to guess."""

import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.core.version import SOFTWARE_VERSION
from app.files.formats.cxf import MASTER_TAG, READING_TAG
from app.files.geometry import DIRECTIONAL, SPHERE_SCE, SPHERE_SCI
from app.rules.schemas.masters import Master
from app.scoring.reading import Reading

NAMESPACE = "http://colorexchangeformat.com/CxF3-core"
# The schema's bounds. Its reflectance must lie below the cap.
REFLECTANCE_CAP = 3.0
_FIRST_NM = (360, 400)
_SPECULAR = {
    SPHERE_SCI.instrument_class: "Specular_Included",
    SPHERE_SCE.instrument_class: "Specular_Excluded",
}
_NOT_XML = re.compile("[\ufffe\uffff]")


@dataclass(frozen=True)
class CxfExport:
    """Each warning, also in the file's description, names a master that breaks the schema."""

    document: bytes
    warnings: list[str]


def masters_as_cxf(masters: Iterable[Master]) -> CxfExport:
    root = Element("CxF", xmlns=NAMESPACE)
    information = SubElement(root, "FileInformation")
    resources = SubElement(root, "Resources")
    objects = SubElement(resources, "ObjectCollection")
    specifications = SubElement(resources, "ColorSpecificationCollection")
    warnings = []
    for master in masters:
        for reading in master.readings:
            _add_object(objects, specifications, master, reading)
            warnings += _schema_warnings(master, reading)
    for empty in [collection for collection in resources if not len(collection)]:
        resources.remove(empty)
    _add(information, "Creator", f"paintqc {SOFTWARE_VERSION}")
    _add(information, "CreationDate", utc_now().isoformat(timespec="seconds"))
    _add(information, "Description", " ".join(["Colour masters.", *warnings]))
    indent(root)
    text = _NOT_XML.sub("\ufffd", tostring(root, "unicode"))
    return CxfExport(f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n'.encode(), warnings)


def _add(parent: Element, tag: str, text: object, **attributes: str) -> None:
    SubElement(parent, tag, attributes).text = str(text)


def _schema_warnings(master: Master, reading: Reading) -> list[str]:
    if not reading.wavelengths:
        return []
    start, _ = _grid(master, reading.wavelengths)
    breaches = []
    if (peak := reading.reflectance().max()) >= REFLECTANCE_CAP:
        breaches.append(f"reaches {peak * 100:.0f} % reflectance, over CxF3's cap of 300 %")
    if not _FIRST_NM[0] <= start <= _FIRST_NM[1]:
        breaches.append(f"starts at {start} nm, outside CxF3's 360 to 400 nm")
    return [
        f"{master.code} {breach}. It is written unchanged, so a strict reader may refuse it."
        for breach in breaches
    ]


def _grid(master: Master, wavelengths: list[float]) -> tuple[int, int]:
    steps = {later - earlier for earlier, later in pairwise(wavelengths)}
    if len(steps) > 1 or not all(float(nm).is_integer() for nm in wavelengths):
        raise BadInput(
            f"CxF3 holds only evenly spaced, whole wavelengths, and those of {master.code} are "
            "not. Export it as JSON, or name the other masters with code=."
        )
    return int(wavelengths[0]), int(steps.pop())


def _add_object(
    objects: Element, specifications: Element, master: Master, reading: Reading
) -> None:
    identifier = f"o{len(objects) + 1}"
    element = SubElement(objects, "Object", ObjectType="Standard", Name=master.code, Id=identifier)
    _add(element, "CreationDate", master.created_at.isoformat(timespec="seconds"))
    _add(element, "Comment", master.name + " (simulated)" * reading.simulated)
    values = SubElement(element, "ColorValues")
    lab = reading.to_lab(master.tolerance.illuminant, master.tolerance.observer).tolist()
    for index, angle in enumerate(reading.angles):
        link = {"ColorSpecification": f"{identifier}s{index + 1}"}
        link |= {"Name": f"45as{angle}"} if len(lab) > 1 else {}
        _add_specification(specifications, link["ColorSpecification"], master, reading, angle)
        if reading.spectra:
            spectrum = " ".join(map(repr, reading.reflectance()[index].tolist()))
            _add(values, "ReflectanceSpectrum", spectrum, **link)
        colour = SubElement(values, "ColorCIELab", link)
        for name, value in zip("LAB", lab[index], strict=True):
            _add(colour, name, value)
    beside = {"spectra", "wavelengths", "scale", "lab"}
    about_reading = reading.model_dump(mode="json", exclude=beside, exclude_defaults=True)
    about_master = {
        "title": master.name,
        **master.model_dump(
            mode="json",
            include={"comment", "tolerance", "profile", "allowed_profiles"},
            exclude_defaults=True,
        ),
    }
    tags = SubElement(element, "TagCollection", Name="paintqc")
    SubElement(tags, "Tag", Name=READING_TAG, Value=json.dumps(about_reading))
    SubElement(tags, "Tag", Name=MASTER_TAG, Value=json.dumps(about_master))


def _add_specification(
    specifications: Element, identifier: str, master: Master, reading: Reading, angle: int
) -> None:
    element = SubElement(specifications, "ColorSpecification", Id=identifier)
    tristimulus = SubElement(element, "TristimulusSpec")
    _add(tristimulus, "Illuminant", master.tolerance.illuminant)
    _add(tristimulus, "Observer", f"{master.tolerance.observer}_Degree")
    _add(tristimulus, "Method", "unknown")
    measurement = SubElement(element, "MeasurementSpec")
    kind = "Spectrum" if reading.spectra else "Colorimetric"
    _add(measurement, "MeasurementType", f"{kind}_Reflectance")
    _add_geometry(SubElement(measurement, "GeometryChoice"), reading, angle)
    if reading.wavelengths:
        start, step = _grid(master, reading.wavelengths)
        SubElement(measurement, "WavelengthRange", StartWL=str(start), Increment=str(step))


def _add_geometry(choice: Element, reading: Reading, angle: int) -> None:
    single = reading.angles == (45,)
    if single and reading.instrument_class in _SPECULAR:
        _add(choice, "SphereGeometry", _SPECULAR[reading.instrument_class])
    elif single and reading.instrument_class == DIRECTIONAL.instrument_class:
        geometry = SubElement(choice, "SingleAngle")
        _add(geometry, "SingleAngleConfiguration", "Annular")
        _add(geometry, "IlluminationAngle", 45)
        _add(geometry, "MeasurementAngle", 0)
    elif single:
        _add(choice, "UnknownGeometry", reading.instrument_class)
    else:
        geometry = SubElement(
            SubElement(choice, "MultiAngle"), "BRDFAngle", Notation=f"45as{angle}"
        )
        _add(geometry, "IlluminationAngle", 45)
        _add(geometry, "Aspecular", angle)
