"""Headings that could mean two things, and each column's meaning in words."""

from collections.abc import Collection, Iterator

from app.files.drafts import Context
from app.files.geometry import Geometry
from app.files.tables.layout import FORMS, Layout
from app.scoring.reading import MULTIANGLE

NOT_USED = "not used"
_WORDS = {
    **{"time": "measured_at", "clock": "time of day", "batch": "batch (lot)"},
    **{"likely_master": "master", "likely_part": "part", "serial": "instrument serial"},
    **{"status": "vendor status", "job": "job text", "instrument_class": "instrument class"},
    **{"L": "L*", "a": "a*", "b": "b*", "C": "C*", "h": "h°"},
    **{"dL": "dL*", "da": "da*", "db": "db*", "dC": "dC*", "dh": "dH*"},
}


def decide(kinds: Collection[str], differences: bool, context: Context) -> dict[str, str | None]:
    """The label that each doubtful kind stands for here; None if it is not used."""
    of_bodies = "zone" in kinds or "part" in kinds
    decided: dict[str, str | None] = {}
    if "serial_no" in kinds:
        decided["serial_no"] = _serial(kinds, context)
        of_bodies |= decided["serial_no"] == "likely_part"
    if "colour" in kinds:
        is_master = (of_bodies or differences) and "master" not in kinds
        decided["colour"] = "likely_master" if is_master else None
    if "paint_line" in kinds:
        decided["paint_line"] = None
    if "title_model" in kinds:
        # Above a table of panels it is more likely the instrument's.
        decided["title_model"] = "model" if of_bodies and "model" not in kinds else None
    return decided


def _serial(kinds: Collection[str], context: Context) -> str | None:
    if "part" in kinds:
        context.note("Serial No was read as the instrument's, as the file names the part too")
        return None if "serial" in kinds else "serial"
    beside_body = "zone" in kinds or "colour" in kinds or "paint_line" in kinds
    if beside_body and ("serial" in kinds or "instrument" not in kinds or "colour" in kinds):
        context.warn(
            "Serial No was read as the part, as it stands beside a zone, colour or paint line. If "
            "it is the instrument's, map it to 'instrument serial'"
        )
        return "likely_part"
    if "serial" in kinds:
        return None
    plain_case = "instrument" in kinds and not beside_body
    (context.note if plain_case else context.warn)(
        "Serial No was read as the instrument's. If it is the car's, map it to 'part'"
    )
    return "serial"


def field_meaning(label: str, context: Context) -> str:
    field = context.fields.by_label.get(label)
    return f"field: {field.label}" if field else label


def column_meanings(
    layout: Layout, decided: dict[str, str | None], context: Context | None = None
) -> Iterator[tuple[str, str]]:
    meanings: dict[int, str] = {}
    for kind, index in layout.labels.items():
        if label := decided.get(kind, kind):
            meanings[index] = _WORDS.get(label, label)
    for label, index in layout.fields.items():
        own = field_meaning(label, context) if context else label
        meanings[index] = f"{meanings[index]}, and {own}" if index in meanings else own
    for index, heading in layout.effects:
        name = heading.kind if heading.kind == "graininess" else f"sparkle {heading.kind}"
        meanings[index] = _at(name, heading.geometry)
    for columns in layout.colours:
        names = [_WORDS.get(kind, kind) for kind in FORMS[columns.form]]
        names[-1] = "dh°" if columns.form == "dlch°" else names[-1]
        found = dict(zip(columns.lab, names, strict=False))
        found |= {i: f"{nm:g} nm" for i, nm in zip(columns.bands, columns.wavelengths, strict=True)}
        found |= {} if columns.spectrum is None else {columns.spectrum: "spectrum"}
        meanings |= {index: _at(name, columns.geometry) for index, name in found.items()}
    for index, text in enumerate(layout.headings):
        if text.strip():
            yield text.strip(), meanings.get(index, NOT_USED)


def _at(name: str, geometry: Geometry | None) -> str:
    if geometry is None:
        return name
    if geometry.instrument_class is None:
        return f"{NOT_USED}: {name} at {geometry.angle}"
    multiangle = geometry.instrument_class == MULTIANGLE
    return f"{name} at {geometry.angle}°" if multiangle else f"{name}, {geometry.instrument_class}"
