"""A header row, understood: which columns hold which labels, and which geometry's numbers."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from app.files.drafts import Conditions, Context, quoted
from app.files.geometry import Geometry, plain
from app.files.headings import LAB, LABELS, SPARKLE, Heading, parse_heading
from app.scoring.reading import Scale

# Fewer numbers than this in a row are data, not wavelengths.
FEWEST_BANDS = 8


class UnclearHeader(ValueError):
    pass


class IncompleteLab(UnclearHeader):
    pass


@dataclass
class ColourColumns:
    """One geometry's columns. The geometry is None when each row names its own."""

    geometry: Geometry | None
    wavelengths: list[float] = field(default_factory=list)
    bands: list[int] = field(default_factory=list)
    # A whole spectrum in one cell, as our own export has it.
    spectrum: int | None = None
    scale: Scale | None = None
    lab: list[int] = field(default_factory=list)
    conditions: Conditions = (None, None)


@dataclass
class Layout:
    headings: Sequence[str]
    labels: dict[str, int]
    colours: list[ColourColumns]
    effects: list[tuple[int, Heading]]
    unused: list[int]


def heading_of(cell: str, context: Context) -> Heading | None:
    return parse_heading(context.columns.get(plain(cell), cell) if context.columns else cell)


def find_layout(headings: Sequence[str], context: Context) -> Layout | None:
    """None when this row is no header. Raises UnclearHeader when it is a faulty one."""
    known = [(i, h) for i, cell in enumerate(headings) if (h := heading_of(cell, context))]
    if {"r", "g", "b"} <= set(map(plain, headings)):
        known = [(i, h) for i, h in known if plain(headings[i]) not in ("g", "b")]
    by_geometry: dict[Geometry | None, list[tuple[int, Heading]]] = defaultdict(list)
    for index, heading in known:
        if heading.kind in (*LAB, "band", "spectrum"):
            by_geometry[heading.geometry].append((index, heading))
    found = (_colour_columns(*group, headings, context) for group in by_geometry.items())
    colours = [columns for columns in found if columns]
    effects = [(i, h) for i, h in known if h.kind in (*SPARKLE, "graininess")]
    labels = _labels(known, headings, context)
    if not colours and not (effects and "name" in labels):
        return None
    used = {*labels.values(), *(i for i, _ in effects)}
    used |= {i for i, heading in known if heading.kind == "ignore"}
    used |= {i for c in colours for i in (*c.bands, *c.lab, c.spectrum) if i is not None}
    unused = [index for index in range(len(headings)) if index not in used]
    _refuse_lost_band(colours, used, headings)
    return Layout(headings, labels, colours, effects, unused)


def _labels(
    known: list[tuple[int, Heading]], headings: Sequence[str], context: Context
) -> dict[str, int]:
    labels: dict[str, int] = {}
    mapped_first = sorted(
        known, key=lambda found: (plain(headings[found[0]]) not in context.columns, found[1].rank)
    )
    for index, heading in mapped_first:
        if heading.kind in LABELS:
            labels.setdefault(heading.kind, index)
    return labels


def _colour_columns(
    geometry: Geometry | None,
    found: list[tuple[int, Heading]],
    headings: Sequence[str],
    context: Context,
) -> ColourColumns | None:
    columns = ColourColumns(geometry)
    bands = sorted((heading.nm, index) for index, heading in found if heading.kind == "band")
    if len(bands) >= FEWEST_BANDS:
        _refuse_repeats([(nm, headings[index]) for nm, index in bands])
        columns.wavelengths, columns.bands = [nm for nm, _ in bands], [i for _, i in bands]
        columns.scale = next((h.scale for _, h in found if h.kind == "band"), None)
    columns.spectrum = next((i for i, heading in found if heading.kind == "spectrum"), None)
    by_conditions: dict[Conditions, list[tuple[str, int]]] = defaultdict(list)
    for index, heading in found:
        if heading.kind in LAB:
            by_conditions[heading.illuminant, heading.observer].append((heading.kind, index))
    if by_conditions:
        wanted = context.options.illuminant or "D65", context.options.observer or 10
        columns.conditions = max(
            by_conditions, key=lambda stated: (stated[0] == wanted[0], stated[1] == wanted[1])
        )
        columns.lab = _lab_columns(by_conditions[columns.conditions], headings, bool(columns.bands))
    return columns if columns.bands or columns.lab or columns.spectrum is not None else None


def _lab_columns(found: list[tuple[str, int]], headings: Sequence[str], spare: bool) -> list[int]:
    # Beside L*, a plain L is Hunter's.
    starred = [(kind, index) for kind, index in found if "*" in headings[index]]
    chosen = starred if len(starred) >= len(LAB) else found
    by_kind = dict(chosen)
    if len(by_kind) == len(LAB):
        _refuse_repeats([(kind, headings[index]) for kind, index in chosen])
        return [by_kind[kind] for kind in LAB]
    if len(by_kind) == 1 or spare:
        return []
    (missing,) = set(LAB) - set(by_kind)
    raise IncompleteLab(f"no {missing}* column goes with {quoted(headings[found[0][1]])}")


def _refuse_repeats(meanings: Sequence[tuple[object, str]]) -> None:
    seen = set()
    for meaning, heading in meanings:
        if meaning in seen:
            raise UnclearHeader(f"the column {quoted(heading)} is there twice")
        seen.add(meaning)


def _refuse_lost_band(
    colours: list[ColourColumns], used: set[int], headings: Sequence[str]
) -> None:
    """A spectrum with one heading mistyped would still give a colour, a slightly wrong one."""
    for columns in colours:
        bands, nm = columns.bands, columns.wavelengths
        if not bands:
            continue
        step = min(nm[1] - nm[0], nm[-1] - nm[-2])
        suspects = [
            bands[at] + 1
            for at in range(len(bands) - 1)
            if bands[at + 1] - bands[at] == 2 and nm[at + 1] - nm[at] > 1.5 * step
        ]
        suspects += [bands[0] - 1] if nm[0] - step >= 400 else []
        suspects += [bands[-1] + 1] if nm[-1] + step <= 700 else []
        for index in suspects:
            if 0 <= index < len(headings) and index not in used:
                inside = bands[0] < index < bands[-1]
                if inside or not headings[index].strip() or _is_mistyped(headings[index]):
                    raise UnclearHeader(
                        f"column {index + 1} is headed {quoted(headings[index])}, "
                        "where a wavelength is expected"
                    )


def _is_mistyped(heading: str) -> bool:
    spelt = plain(heading)
    return (
        spelt in ("nan", "inf", "infinity", "n/a")
        or spelt[0] in "#0123456789"
        or spelt[-3:].isdigit()
    )
