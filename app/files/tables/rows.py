"""One data row under a known layout, as drafts."""

import re
from collections.abc import Callable, Sequence
from operator import itemgetter

from app.core.errors import BadInput
from app.files.drafts import Conditions, Context, Draft, quoted, tidy
from app.files.geometry import SPHERE, UNKNOWN, Geometry, geometry_among, plain, split_title
from app.files.headings import parse_conditions, sparkle_geometry
from app.files.numbers import is_blank, not_a_number, number_list, parse_number, plain_numbers
from app.files.tables.layout import ColourColumns, Layout
from app.scoring.reading import MULTIANGLE, Scale

# Names a row, or one of its cells, as the user sees it in the file.
Place = Callable[[int, int | None], str]

_SCALES: dict[str, Scale] = {"factor": "factor", "percent": "percent", "%": "percent"}
# The apostrophe that keeps such text from being run as a formula.
_GUARDED = re.compile(r"(^|[;\n] *)'(?=[-=+@'])")
_CARRIED_DOWN = ("name", "master", "standard", "batch", "model", "part", "zone", "time", "clock")
# Instruments leave the bands beyond these empty when they do not measure them.
_ALWAYS_MEASURED_NM = (400, 700)


class RowReader:
    """`defaults` are labels from above the table. `pieces` each hold one angle of a reading."""

    def __init__(self, layout: Layout, place: Place, context: Context, *, guarded: bool) -> None:
        self._layout, self._place, self._context, self._guarded = layout, place, context, guarded
        self._label_columns = [item for item in layout.labels.items() if item[0] != "angle"]
        self._label_cells = _picker([index for _, index in self._label_columns])
        self._angle_column = layout.labels.get("angle")
        self._colours = [(c, _picker(c.bands), _picker(c.lab)) for c in layout.colours]
        self._last_cells: Sequence[str] | None = None
        self._last_labels: dict[str, str] = {}
        self._defaults: dict[str, str] = {}
        self.row_is_a_reading = any(columns.geometry for columns in layout.colours)
        if self.row_is_a_reading:
            self._colours = [found for found in self._colours if found[0].geometry]

    def set_defaults(self, labels: dict[str, str]) -> None:
        self._defaults, self._last_cells = self._defaults | labels, None

    def read(self, number: int, row: Sequence[str]) -> list[Draft]:
        labels = self._labels(row)
        own_geometry = None
        if not self.row_is_a_reading:
            own_geometry, labels = self._geometry(number, row, labels)
        drafts: dict[str, Draft] = {}
        measured = False
        for columns, bands, lab in self._colours:
            geometry = columns.geometry or own_geometry or UNKNOWN
            if geometry.instrument_class is None:
                self._context.pass_over(geometry.angle)
                measured = True
                continue
            piece = Draft(self._place(number, None), labels, geometry.instrument_class)
            if columns.bands:
                self._read_bands(piece, geometry.angle, columns, bands(row), number)
            elif columns.spectrum is not None and not is_blank(row[columns.spectrum]):
                self._read_listed(piece, geometry.angle, columns.spectrum, row, number)
            if columns.lab:
                self._read_lab(piece, geometry.angle, columns, lab(row), number)
            if piece.spectra or piece.lab:
                measured = True
                if (first := drafts.setdefault(piece.instrument_class, piece)) is not piece:
                    first.absorb(piece)
        if self._layout.effects:
            measured |= self._read_effects(drafts, labels, own_geometry, row, number)
        if not measured and self._colours:
            raise BadInput(f"{self._place(number, None)}: it has no spectrum and no Lab")
        return list(drafts.values())

    def _labels(self, row: Sequence[str]) -> dict[str, str]:
        cells = self._label_cells(row)
        if cells == self._last_cells:
            return self._last_labels
        labels = {
            label: self._unguarded(cell.strip() if label == "faults" else tidy(cell.strip()))
            for (label, _), cell in zip(self._label_columns, cells, strict=True)
            if not is_blank(cell)
        }
        # Merged cells give a reading's labels on its first row only.
        if self._angle_column is not None and labels.keys().isdisjoint(_CARRIED_DOWN):
            labels = self._last_labels | labels
        if clock := labels.pop("clock", None):
            day = labels.get("time", "").removesuffix("T00:00:00")
            labels["time"] = f"{day} {clock}".strip()
        self._last_cells, self._last_labels = cells, self._defaults | labels
        return self._last_labels

    def _unguarded(self, text: str) -> str:
        return _GUARDED.sub(r"\1", text) if self._guarded and "'" in text else text

    def _geometry(
        self, number: int, row: Sequence[str], labels: dict[str, str]
    ) -> tuple[Geometry, dict[str, str]]:
        geometry = None
        if self._angle_column is not None:
            cell = row[self._angle_column]
            geometry = self._context.geometry(cell)
            if geometry is None and self._colours:
                found = "is empty" if is_blank(cell) else f"{quoted(cell)} is not a geometry"
                raise BadInput(
                    f"{self._place(number, self._angle_column)}: {found}; write it as 45as15, "
                    "-15 or SCI, or say what it means with --angle THEIRS=OURS"
                )
        elif "angle" in labels:
            geometry = self._context.geometry(labels["angle"])
        elif "name" in labels:
            name, geometry = split_title(labels["name"])
            labels = labels | {"name": name}
        if geometry is None or geometry is SPHERE:
            stated = self._context.geometry(labels.get("specular", ""))
            exact = stated if stated is not SPHERE else None
            spare = [row[index] for index in self._layout.unused if index < len(row)]
            geometry = exact or geometry_among(spare) or geometry or stated
        return geometry or UNKNOWN, labels

    def _read_bands(
        self, piece: Draft, angle: str, columns: ColourColumns, cells: Sequence[str], number: int
    ) -> None:
        piece.wavelengths, piece.scale = columns.wavelengths, self._scale(piece) or columns.scale
        if (values := plain_numbers(cells)) is None:
            if all(map(is_blank, cells)):
                return
            low, high = _ALWAYS_MEASURED_NM
            kept = [
                (nm, index, cell.strip())
                for nm, index, cell in zip(columns.wavelengths, columns.bands, cells, strict=True)
                if low <= nm <= high or not is_blank(cell)
            ]
            if all(cell.endswith("%") for _, _, cell in kept):
                piece.scale = "percent"
                kept = [(nm, index, cell[:-1]) for nm, index, cell in kept]
            piece.wavelengths = [nm for nm, _, _ in kept]
            values = [self._number(cell, number, index) for _, index, cell in kept]
        piece.spectra[angle] = values

    def _read_listed(
        self, piece: Draft, angle: str, index: int, row: Sequence[str], number: int
    ) -> None:
        where = self._place(number, index)
        grid = piece.labels.get("wavelengths", "").split()
        piece.wavelengths = number_list(grid, f"{piece.where}, wavelengths")
        piece.scale = self._scale(piece)
        piece.spectra[angle] = number_list(row[index].split(), where)

    def _scale(self, piece: Draft) -> Scale | None:
        stated = piece.labels.get("scale")
        return _SCALES.get(plain(stated)) if stated else None

    def _read_lab(
        self, piece: Draft, angle: str, columns: ColourColumns, cells: Sequence[str], number: int
    ) -> None:
        if (values := plain_numbers(cells)) is None:
            if all(map(is_blank, cells)):
                return
            values = [self._number(c, number, i) for c, i in zip(cells, columns.lab, strict=True)]
        piece.lab[angle] = values
        piece.conditions = _conditions(columns.conditions, piece.labels)

    def _read_effects(
        self,
        drafts: dict[str, Draft],
        labels: dict[str, str],
        own_geometry: Geometry | None,
        row: Sequence[str],
        number: int,
    ) -> bool:
        graininess = None
        sparkle: dict[str, dict[str, float]] = {}
        for index, heading in self._layout.effects:
            if is_blank(row[index]) or row[index].strip().lower() in ("-", "n/a"):
                continue
            value = self._number(row[index], number, index)
            geometry = heading.geometry or sparkle_geometry(own_geometry or UNKNOWN)
            if heading.kind == "graininess":
                graininess = value
            elif geometry.instrument_class == MULTIANGLE:
                sparkle.setdefault(geometry.angle, {})[heading.kind] = value
            else:
                self._context.note("Passed over sparkle at other geometries", geometry.angle)
        if graininess is None and not sparkle:
            return False
        if not drafts:
            drafts[MULTIANGLE] = Draft(self._place(number, None), labels, MULTIANGLE)
        extras = next(iter(drafts.values())).extras
        extras |= {"sparkle": sparkle} if sparkle else {}
        extras |= {} if graininess is None else {"graininess": graininess}
        return not self.row_is_a_reading

    def _number(self, cell: str, number: int, index: int) -> float:
        value = parse_number(cell)
        if value is None:
            raise not_a_number(cell, self._place(number, index))
        return value


def _picker(indices: list[int]) -> Callable[[Sequence[str]], Sequence[str]]:
    if len(indices) > 1:
        return itemgetter(*indices)
    return lambda row: [row[index] for index in indices]


def _conditions(headed: Conditions, labels: dict[str, str]) -> Conditions:
    illuminant, observer = headed
    if illuminant and observer:
        return headed
    stated = labels.get("illuminant", "")
    labelled = parse_conditions(stated)
    # An illuminant that we cannot name must not be replaced by the user's.
    unknown = stated if plain(stated) not in ("(none)", "none") and not any(labelled) else None
    return (
        illuminant or labelled[0] or unknown or None,
        observer or labelled[1] or parse_conditions(labels.get("observer", ""))[1],
    )
