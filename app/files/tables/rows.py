"""One data row under a known layout, as drafts."""

import math
from collections.abc import Sequence
from functools import lru_cache

from app.core.errors import BadInput
from app.files.drafts import Conditions, Context, Draft, Form, quoted
from app.files.geometry import SPHERE, UNKNOWN, Geometry, geometry_among, plain, split_title
from app.files.headings import parse_conditions, sparkle_geometry
from app.files.numbers import is_blank, not_a_number, number_list, parse_number, plain_numbers
from app.files.tables.labels import Labeller, Place, picker
from app.files.tables.layout import ColourColumns, Layout
from app.scoring.reading import MULTIANGLE, Scale

__all__ = ["Place", "RowReader", "stated_conditions"]

_SCALES: dict[str, Scale] = {"factor": "factor", "percent": "percent", "%": "percent"}
_AS_DIFFERENCES: dict[Form, Form] = {"lab": "dlab", "lch": "dlch°"}
_AS_COLOURS: dict[Form, Form] = {"dlab": "lab", "dlch": "lch", "dlch°": "lch"}
# Instruments leave the bands beyond these empty when they do not measure them.
_ALWAYS_MEASURED_NM = (400, 700)


class RowReader:
    """`defaults` are labels from above the table. `pieces` each hold one angle of a reading."""

    def __init__(self, layout: Layout, place: Place, context: Context, *, guarded: bool) -> None:
        self._layout, self._place, self._context = layout, place, context
        self._angle_column = layout.labels.get("angle")
        self._colours = [(c, picker(c.bands), picker(c.lab)) for c in layout.colours]
        self.row_is_a_reading = any(columns.geometry for columns in layout.colours)
        if self.row_is_a_reading:
            self._colours = [found for found in self._colours if found[0].geometry]
        geometries = [columns.geometry for columns in layout.colours if columns.geometry]
        self._headed_angles = frozenset(a for kind, a in geometries if kind == MULTIANGLE)
        self._first_value = min(layout.value_columns, default=0)
        self.labeller = Labeller(layout, place, context, guarded=guarded)
        # A section's title can overrule the headings.
        self.holds_differences: bool | None = None
        # Those under a heading that we do not know, whose cells gave the geometry.
        self.geometry_columns: list[int] = []

    def set_defaults(self, labels: dict[str, str]) -> None:
        self.labeller.set_defaults(labels)

    def read(self, number: int, row: Sequence[str]) -> list[Draft]:
        if not row[self._first_value].strip("0.,eE+-% ") and self._is_placeholder(row):
            self._context.warn("Passed over rows of zeros", self._place(number, None))
            return []
        if (labels := self.labeller.labels(number, row)) is None:
            return []
        own_geometry = None
        if not self.row_is_a_reading:
            own_geometry, labels = self._geometry(number, row, labels)
        drafts: dict[str, Draft] = {}
        measured = False
        where = self._place(number, None)
        for columns, bands, lab in self._colours:
            geometry = columns.geometry or own_geometry or UNKNOWN
            if geometry.instrument_class is None:
                self._context.pass_over(geometry.angle)
                measured = True
                continue
            piece = Draft(where, labels, geometry.instrument_class)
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
                else:
                    first.headed_angles = self._headed_angles
        if self._layout.effects:
            measured |= self._read_effects(drafts, labels, own_geometry, row, number)
        if not measured and self._colours:
            raise BadInput(f"{where}: it has no spectrum and no Lab")
        return list(drafts.values())

    def stand_in(self, number: int, row: Sequence[str]) -> list[Draft]:
        """For a broken row, so that the other rows of its reading go with it."""
        try:
            labels = self.labeller.labels(number, row) or {}
            (instrument_class, angle), labels = self._geometry(number, row, labels)
        except BadInput:
            return []
        if self.row_is_a_reading or instrument_class is None:
            return []
        where = self._place(number, None)
        return [Draft(where, labels, instrument_class, lab={angle: []}, broken=True)]

    def _is_placeholder(self, row: Sequence[str]) -> bool:
        """Zeros under a name are a failed measurement, and zero differences a perfect match."""
        cells = [row[index] for index in self._layout.value_columns if not is_blank(row[index])]
        return (
            bool(cells)
            and all(parse_number(cell.rstrip("%")) == 0 for cell in cells)
            and not self._form(self._layout.colours[0]).startswith("d")
            and self.labeller.names_nothing(row)
        )

    def _form(self, columns: ColourColumns) -> Form:
        if self.holds_differences is None or columns.bands:
            return columns.form
        return (_AS_DIFFERENCES if self.holds_differences else _AS_COLOURS).get(
            columns.form, columns.form
        )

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
            spare.append(labels.get("mode", ""))
            among = None if exact else geometry_among(spare)
            if among and not self.geometry_columns:
                unused = zip(self._layout.unused, spare[:-1], strict=False)
                self.geometry_columns = [i for i, cell in unused if geometry_among([cell])]
            geometry = exact or among or geometry or stated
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
            elif any(cell.endswith("%") for _, _, cell in kept):
                for _, index, cell in kept:
                    self._number(cell.removesuffix("%"), number, index)
                index = next(index for _, index, cell in kept if not cell.endswith("%"))
                where = self._place(number, index)
                raise BadInput(f"{where}: it is not in percent, as others in its spectrum are")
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
        piece.form = columns.form if self.holds_differences is None else self._form(columns)
        if piece.form == "xyz":
            piece.scale = self._scale(piece)
        elif piece.form == "lch":
            lightness, chroma, hue = values
            if chroma < 0 or abs(hue) > 360:
                raise BadInput(f"{piece.where}: C* {chroma:g} and h° {hue:g} are no colour")
            hue = math.radians(hue)
            values = [lightness, chroma * math.cos(hue), chroma * math.sin(hue)]
        piece.lab[angle] = values
        piece.conditions = columns.conditions
        if None in columns.conditions:
            stated = piece.labels.get("illuminant", ""), piece.labels.get("observer", "")
            piece.conditions = stated_conditions(columns.conditions, *stated)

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


@lru_cache(maxsize=256)
def stated_conditions(headed: Conditions, illuminant_label: str, observer_label: str) -> Conditions:
    """What a heading says, completed by the texts that name an illuminant and an observer."""
    illuminant, observer = headed
    labelled = parse_conditions(illuminant_label)
    # An illuminant that we cannot name must not be replaced by the user's.
    is_unknown = plain(illuminant_label) not in ("(none)", "none", "") and not any(labelled)
    return (
        illuminant or labelled[0] or (illuminant_label if is_unknown else None),
        observer or labelled[1] or parse_conditions(observer_label)[1],
    )
