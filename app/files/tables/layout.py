"""A header row, understood: which columns hold which labels, and which geometry's numbers."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from app.files.drafts import Conditions, Context, Form, quoted
from app.files.geometry import Geometry, aspecular, plain
from app.files.headings import DIFFERENCE, LAB, LABELS, SPARKLE, STANDARD, Heading
from app.scoring.reading import Scale

# Fewer numbers than this in a row are data, not wavelengths.
FEWEST_BANDS = 8
# Of several in one table, the first is used.
FORMS: dict[Form, tuple[str, ...]] = {
    "lab": LAB,
    "lch": ("L", "C", "h"),
    "xyz": ("X", "Y", "Z"),
    "dlab": ("dL", "da", "db"),
    "dlch": ("dL", "dC", "dh"),
    "dlch°": ("dL", "dC", "dh"),
}
_NEGATIVE_ANGLES = frozenset(aspecular(-angle) for angle in (25, 45, 75, 110))
_HYPHEN = re.compile(r"(?<=[^-])(?<!as)-(?=-?\d{2,3}\D*$)")
_Known = list[tuple[int, Heading]]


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
    form: Form = "lab"


@dataclass
class Layout:
    headings: Sequence[str]
    labels: dict[str, int]
    colours: list[ColourColumns]
    effects: list[tuple[int, Heading]]
    unused: list[int]
    # The columns of the plant's own fields. They count as unused when colours are sought, so that
    # defining a field changes no reading.
    fields: dict[str, int] = field(default_factory=dict)

    @cached_property
    def value_columns(self) -> list[int]:
        return [i for c in self.colours for i in (*c.bands, *c.lab, c.spectrum) if i is not None]

    @cached_property
    def is_our_export(self) -> bool:
        return self.labels.keys() >= {"verdict", "voided", "instrument_class"}

    @property
    def has_own_colours(self) -> bool:
        return all(columns.form in ("lab", "lch") for columns in self.colours)


def heading_of(cell: str, context: Context) -> Heading | None:
    return context.heading(cell)


def find_layout(
    headings: Sequence[str], context: Context, roles: Sequence[str | None] = ()
) -> Layout | None:
    """None when this row is no header. Raises UnclearHeader when it is a faulty one."""
    known = _known(headings, context, roles)
    form, known = _best_form(known)
    by_geometry: dict[Geometry | None, _Known] = defaultdict(list)
    for index, heading in known:
        if heading.kind in (*FORMS[form], "band", "spectrum"):
            by_geometry[heading.geometry].append((index, heading))
    found = (_colour_columns(*group, form, headings, context) for group in by_geometry.items())
    colours = [columns for columns in found if columns]
    effects = [(i, h) for i, h in known if h.kind in (*SPARKLE, "graininess")]
    labels = _labels(known, headings, context)
    if not colours and not (effects and "name" in labels):
        return None
    layout = Layout(headings, labels, colours, effects, [])
    used = {*labels.values(), *(i for i, _ in effects), *layout.value_columns}
    used |= {i for i, heading in known if heading.kind == "ignore"}
    layout.fields = _field_columns(layout, context)
    if layout.is_our_export:
        # It has no summary rows, so a customer called Total marks none.
        used.update(layout.fields.values())
    layout.unused = [index for index in range(len(headings)) if index not in used]
    _refuse_lost_band(colours, used, headings)
    return layout


def _field_columns(layout: Layout, context: Context) -> dict[str, int]:
    """Only our own export is believed about a purpose, as that decides whether a fail holds."""
    numbers = {*layout.value_columns, *(index for index, _ in layout.effects)}
    texts = {
        index: text
        for index, text in enumerate(layout.headings)
        if index not in numbers and not context.mapped(text)
    }
    if not layout.is_our_export:
        return context.fields.columns(texts)
    own = {text: index for index, text in texts.items() if text in ("purpose", "history")}
    return context.fields.columns(texts, retired_too=True) | own


def _known(headings: Sequence[str], context: Context, roles: Sequence[str | None]) -> _Known:
    known = [(i, h) for i, h in enumerate(context.headings(headings)) if h]
    # No instrument has -25° or -45°, so there the hyphen only joins, in `L-15` too.
    if any(h.geometry in _NEGATIVE_ANGLES and _HYPHEN.search(plain(headings[i])) for i, h in known):
        joined = ((i, h, context.heading(_HYPHEN.sub(" ", plain(headings[i])))) for i, h in known)
        known = [
            (i, h if plain(headings[i]) in context.columns else new or h) for i, h, new in joined
        ]
    if rgb := _green_and_blue(headings):
        mapped = context.options.columns
        known = [(i, h) for i, h in known if i not in rgb or headings[i].strip() in mapped]
    for position, (index, heading) in enumerate(known if any(roles) else ()):
        if roles[index] == DIFFERENCE and heading.kind in (*LAB, "C", "h"):
            known[position] = index, replace(heading, kind=f"d{heading.kind}")
        elif roles[index] == STANDARD and heading.kind in (*LAB, "C", "h"):
            known[position] = index, replace(heading, of_standard=True)
    return known


def _green_and_blue(headings: Sequence[str]) -> tuple[int, ...]:
    """The positions of RGB's G and B, which are no graininess and no b*."""
    spelt = list(map(plain, headings))
    if not {"r", "g", "b"} <= set(spelt):
        return ()
    green = spelt.index("g")
    blues = [index for index, name in enumerate(spelt) if name == "b"]
    # b* follows a*, and B stands by G.
    return green, min(blues, key=lambda i: (spelt[i - 1 : i] == ["a"], abs(i - green)))


def _best_form(known: _Known) -> tuple[Form, _Known]:
    """The standard's own colour counts only where a row has none of the sample's."""
    spectral = sum(h.kind == "band" for _, h in known) >= FEWEST_BANDS
    spectral |= any(h.kind == "spectrum" for _, h in known)
    for candidates in ([(i, h) for i, h in known if not h.of_standard], known):
        kinds: dict[Geometry | None, set[str]] = defaultdict(set)
        for _, heading in candidates:
            kinds[heading.geometry].add(heading.kind)
        for form, needed in list(FORMS.items())[: 2 if spectral else None]:
            if any(found >= set(needed) for found in kinds.values()):
                return form, candidates
    return "lab", known


def _labels(known: _Known, headings: Sequence[str], context: Context) -> dict[str, int]:
    labels: dict[str, int] = {}
    mapped_first = sorted(
        known, key=lambda found: (plain(headings[found[0]]) not in context.columns, found[1].rank)
    )
    for index, heading in mapped_first:
        if heading.kind in LABELS:
            labels.setdefault(heading.kind, index)
    # Beside a batch's colour or differences, Datacolor's `Std. Name` names their standard.
    of_batch = any(h.kind in ("L", "dL") and not h.of_standard for _, h in known)
    if of_batch and any(h.kind == "dL" or h.of_standard for _, h in known):
        for index, _ in known:
            if re.fullmatch(r"std\W*_?name", plain(headings[index])):
                labels.setdefault("standard", index)
    return labels


def _colour_columns(
    geometry: Geometry | None, found: _Known, form: Form, headings: Sequence[str], context: Context
) -> ColourColumns | None:
    columns = ColourColumns(geometry, form=form)
    bands = sorted((heading.nm, index) for index, heading in found if heading.kind == "band")
    if len(bands) >= FEWEST_BANDS:
        bands = _without_look_alikes(bands, headings, context)
        _refuse_repeats([(nm, headings[index]) for nm, index in bands])
        columns.wavelengths, columns.bands = [nm for nm, _ in bands], [i for _, i in bands]
        columns.scale = next((h.scale for _, h in found if h.kind == "band"), None)
    columns.spectrum = next((i for i, heading in found if heading.kind == "spectrum"), None)
    by_conditions: dict[Conditions, list[tuple[str, int]]] = defaultdict(list)
    for index, heading in found:
        if heading.kind in FORMS[form]:
            by_conditions[heading.illuminant, heading.observer].append((heading.kind, index))
    if by_conditions:
        wanted = context.options.illuminant or "D65", context.options.observer or 10
        columns.conditions = max(
            by_conditions, key=lambda stated: (stated[0] == wanted[0], stated[1] == wanted[1])
        )
        chosen = by_conditions[columns.conditions]
        columns.lab = _three_columns(chosen, FORMS[form], headings, bool(columns.bands), context)
    if form == "dlch" and columns.lab:
        columns.form = _hue_form(headings[columns.lab[1]], headings[columns.lab[2]], context)
    return columns if columns.bands or columns.lab or columns.spectrum is not None else None


def _without_look_alikes(
    bands: list[tuple[float, int]], headings: Sequence[str], context: Context
) -> list[tuple[float, int]]:
    """Beside `400nm` to `700nm`, `R350` is a pigment: spelt otherwise, and no part of the run."""
    style = {index: re.sub(r"e\+?\d|[\d., ]", "", plain(headings[index])) for _, index in bands}
    ((usual, count),) = Counter(style.values()).most_common(1)
    if count < FEWEST_BANDS or not 0 < len(bands) - count < FEWEST_BANDS:
        return bands
    run = [nm for nm, index in bands if style[index] == usual]
    step = max(run[1] - run[0], run[-1] - run[-2])
    low, high = min(run[0] - step, 400), max(run[-1] + step, 700)
    return [
        (nm, index)
        for nm, index in bands
        if style[index] == usual
        or context.mapped(headings[index])
        or (low <= nm <= high and nm not in run)
    ]


def _three_columns(
    found: list[tuple[str, int]],
    kinds: Sequence[str],
    headings: Sequence[str],
    spare: bool,
    context: Context,
) -> list[int]:
    # Beside L*, a plain L is Hunter's.
    starred = [(kind, index) for kind, index in found if "*" in headings[index]]
    chosen = starred if len(dict(starred)) == len(kinds) else found
    if sum(kind == kinds[0] for kind, _ in chosen) > 1:
        # LCh beside Lab has the lightness again.
        chroma = {i for i, cell in enumerate(headings) if _is_chroma(context.heading(cell))}
        own = [(k, i) for k, i in chosen if k != kinds[0] or i + 1 not in chroma]
        chosen = own if len(dict(own)) == len(kinds) else chosen
    by_kind = dict(chosen)
    if len(by_kind) == len(kinds):
        _refuse_repeats([(kind, headings[index]) for kind, index in chosen])
        return [by_kind[kind] for kind in kinds]
    if len(by_kind) == 1 or spare:
        return []
    (missing,) = set(kinds) - set(by_kind)
    raise IncompleteLab(f"no {missing}* column goes with {quoted(headings[found[0][1]])}")


def _is_chroma(heading: Heading | None) -> bool:
    return heading is not None and heading.kind in ("C", "dC")


def _hue_form(chroma: str, hue: str, context: Context) -> Form:
    """dH* is a distance, and dh an angle."""
    hue = context.columns.get(plain(hue), hue)
    if re.search(r"h\*?(?:_?ab)? ?[(\[]?(?:°|deg)", plain(hue)):
        return "dlch°"
    if "C" in chroma and "H" not in hue and "*" not in hue:
        raise UnclearHeader(
            f"{quoted(hue)} could be a hue distance or a hue angle; say which with --column "
            "THEIRS=OURS, as dH* or dh°"
        )
    return "dlch"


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
