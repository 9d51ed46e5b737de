"""Tables whose wavelengths run down the rows. Each column is turned into a row and read as one."""

import re
from collections.abc import Iterable, Iterator, Sequence

from app.core.errors import BadInput
from app.files.drafts import Context, Draft, quoted
from app.files.geometry import split_title
from app.files.grouping import join_angles
from app.files.headings import LABELS
from app.files.numbers import is_blank
from app.files.tables.header import Row, Source
from app.files.tables.layout import FEWEST_BANDS, UnclearHeader, find_layout, heading_of
from app.files.tables.meanings import field_meaning
from app.files.tables.rows import RowReader
from app.files.unread import refuse_light
from app.scoring.reading import MULTIANGLE
from formulas import FIVE_ANGLES

_NAMELESS = ("r", "%r", "r%", "r (%)", "value", "reflectance", "reflectance (%)", "reflectance %")

_LIGHT = re.compile(r"(?:% ?t|t ?%|transmi\w+|absorbance|radiance)(?: ?[(\[].*)?", re.I)
# One such value above the table still belongs to its own column.
_OWN = ("name", "angle")
# Over a column of numbers, these are titles.
_SHARED = frozenset(LABELS) - {"colour", "status", "mode", "job"}


def _kind(cells: Sequence[str], index: int, context: Context) -> str | None:
    heading = heading_of(cells[index], context) if index < len(cells) else None
    return heading.kind if heading else None


def _field(cells: Sequence[str], index: int, context: Context) -> str | None:
    if index >= len(cells) or _kind(cells, index, context) not in (None, *LABELS):
        return None
    return context.field_label(cells[index])


def describes_columns(cells: Sequence[str], column: int, context: Context) -> bool:
    """Rows such as `Name, A, , , B` and `Angle, -15, 15, 25` say what each column is."""
    values = [cell.strip() for cell in cells[column + 1 :] if cell.strip()]
    further_keys = any(value.endswith(":") for value in values)
    is_key = _kind(cells, column, context) in LABELS or _field(cells, column, context) is not None
    return is_key and len(values) > 1 and not further_keys


def find_wavelength_column(head: Sequence[Row], context: Context) -> tuple[int, int] | None:
    """The position of the row of titles, and the column in it that is headed as wavelengths."""
    for position, (_, cells) in enumerate(head):
        for index in range(len(cells)):
            if _kind(cells, index, context) == "wavelength":
                below = [_kind(row, index, context) for _, row in head[position:]]
                if below.count("band") >= FEWEST_BANDS:
                    return position, index
    return None


def find_unheaded_wavelengths(head: Sequence[Row], context: Context) -> tuple[int, int] | None:
    kinds = [_kind(cells, 0, context) for _, cells in head]
    for start in range(len(head)):
        if kinds[start : start + FEWEST_BANDS] == ["band"] * FEWEST_BANDS:
            # Without titles, the first wavelength's row would be lost as one.
            return (start - 1, 0) if start else None
    return None


def read_down(
    above: Sequence[Row],
    titles: Row,
    column: int,
    rows: Iterable[Row],
    stated: dict[str, str],
    source: Source,
    context: Context,
) -> list[Draft]:
    number, cells = titles
    labelled = [i for i in range(len(cells)) if i != column and _kind(cells, i, context) in _SHARED]
    shared = {str(_kind(cells, index, context)): index for index in labelled}
    fields = {i: label for i in range(len(cells)) if (label := _field(cells, i, context))}
    fields.pop(column, None)
    shared |= {label: index for index, label in fields.items()}
    labelled = sorted({*labelled, *fields})
    values = [
        index
        for index in range(len(cells))
        if index not in (column, *labelled) and _kind(cells, index, context) != "ignore"
    ]
    described = [
        row
        for row in above
        if describes_columns(row[1], column, context) or _kind(row[1], column, context) in _OWN
    ]
    if _kind(cells, column, context) in LABELS:
        described.append(titles)
    else:
        described += _title_rows(titles, column, values, shared, described, context)
    # Not any title with such a word: a transmission cover is painted too.
    for title in (cells[index] for index in values if _LIGHT.fullmatch(cells[index].strip())):
        refuse_light(title)
    if any("%" in cells[index] for index in values):
        stated = stated | {"scale": "percent"}
    meanings = {column: "wavelength", **dict.fromkeys(values, "a spectrum")}
    meanings |= {index: field_meaning(label, context) for index, label in fields.items()}
    for index, title in enumerate(cells):
        meaning = meanings.get(index) or _kind(cells, index, context) or ""
        context.understood(title or f"column {index + 1}", meaning)
    pieces: list[Draft] = []
    for block in _blocks(rows, column, labelled, len(cells), source, context):
        labels = {kind: block[0][1][i].strip() for kind, i in shared.items()}
        defaults = stated | {kind: text for kind, text in labels.items() if text}
        pieces += _read_block([*described, *block], column, values, defaults, source, context)
    if not (pieces or context.broken):
        raise BadInput(f"{source.row(number)}: no values follow this row of titles")
    return join_angles(pieces, context)


def _title_rows(
    titles: Row,
    column: int,
    values: list[int],
    shared: dict[str, int],
    described: list[Row],
    context: Context,
) -> list[Row]:
    """A row of names and a row of angles, out of titles such as `Panel 7 45as15`."""
    number, cells = titles
    ends = {split_title(cells[i].strip(), bare_numbers=True)[1] for i in values}
    # `Panel 15` names an angle only where `Panel 25` and all the others stand beside it.
    bare_numbers = ends >= {(MULTIANGLE, str(angle)) for angle in FIVE_ANGLES}
    rows = {"name": [""] * len(cells), "angle": [""] * len(cells)}
    for index in values:
        title = cells[index].strip()
        name, geometry = split_title(title, bare_numbers=bare_numbers)
        alone = context.geometry(title)
        if alone and (bare_numbers or alone.instrument_class != MULTIANGLE or len(values) > 1):
            name, geometry = "", alone
        if geometry:
            rows["angle"][index] = title[len(name) :].strip(" _@()[]/:,")
        rows["name"][index] = "" if name.lower() in _NAMELESS else name
    # Titles 1, 2, 3 are sample numbers, not three geometries that we do not use.
    if all(cells[index].strip().isdigit() for index in values) and not bare_numbers:
        rows = {"name": list(cells)}
    taken = {*shared, *(_kind(row, column, context) for _, row in described)}
    return [
        (number, [*row[:column], kind, *row[column + 1 :]])
        for kind, row in rows.items()
        if kind not in taken and any(row[index] for index in values)
    ]


def _blocks(
    rows: Iterable[Row],
    column: int,
    labelled: list[int],
    width: int,
    source: Source,
    context: Context,
) -> Iterator[list[Row]]:
    """Samples may be stacked: a new one begins where the labels change or a wavelength repeats."""
    block: list[Row] = []
    seen: set[str] = set()
    for number, cells in rows:
        if any(cell.strip() for cell in cells[width:]):
            raise BadInput(f"{source.row(number)}: it has {len(cells)} cells under {width} titles")
        cells = cells + [""] * (width - len(cells))
        if _kind(cells, column, context) is None:
            if block and sum(map(bool, cells)) > 2 and not cells[column].strip().isalpha():
                found = quoted(cells[column])
                raise BadInput(f"{source.row(number)}: {found} is not a wavelength")
            context.warn("Passed over a row without a wavelength", source.row(number))
            continue
        changed = block and any(cells[i] and cells[i] != block[0][1][i] for i in labelled)
        if changed or cells[column] in seen:
            yield block
            block, seen = [], set()
        block.append((number, cells))
        seen.add(cells[column])
    if block:
        yield block


def _read_block(
    rows: list[Row],
    column: int,
    values: list[int],
    defaults: dict[str, str],
    source: Source,
    context: Context,
) -> list[Draft]:
    try:
        layout = find_layout([cells[column] for _, cells in rows], context)
    except UnclearHeader as error:
        raise BadInput(f"{source.row(rows[-1][0])}: {error}") from None
    if layout is None:
        raise BadInput(f"{source.row(rows[-1][0])}: too few wavelengths lead up to this row")

    def place(index: int, position: int | None) -> str:
        row = f"{source.prefix}" if position is None else f"{source.row(rows[position][0])}, "
        return f"{row}column {index + 1}"

    reader = RowReader(layout, place, context, guarded=source.guarded)
    reader.set_defaults(defaults)
    pieces = []
    for index in values:
        turned = [cells[index] if index < len(cells) else "" for _, cells in rows]
        if not all(map(is_blank, turned)):
            try:
                pieces += reader.read(index, turned)
            except BadInput as error:
                context.broken.append(str(error))
                pieces += reader.stand_in(index, turned)
    return pieces
