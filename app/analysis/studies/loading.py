"""Users' files as datasets: JSON, delimited text or an Excel workbook, known by their content."""

from collections.abc import Iterator, Sequence
from itertools import islice

from app.analysis.studies.columns import EXPECTED, find_columns
from app.analysis.studies.dataset import Dataset, check_size, combined
from app.analysis.studies.pairs_json import read_pairs_json
from app.analysis.studies.pairs_table import PairsTable
from app.analysis.studies.schemas import (
    MAX_FILES,
    MAX_ROWS,
    MAX_UPLOAD_BYTES,
    StudyFile,
    StudyOptions,
)
from app.core.errors import BadInput, TooLarge
from app.files.formats import delimited, workbook
from app.files.tables.across import Row
from app.files.tables.table import filled, head_of
from app.files.text import decode
from formulas import ColourError, white_point
from formulas.checks import Floats

# The comma is last, because the others' files may have decimal commas.
_SEPARATORS = "\t;|,"


def load_study(files: Sequence[StudyFile], options: StudyOptions) -> Dataset:
    if not 1 <= len(files) <= MAX_FILES:
        raise BadInput(f"A study takes 1 to {MAX_FILES} files, not {len(files)}.")
    if options.weights and len(options.weights) != len(files):
        raise BadInput.at(
            "weights", f"give one for each of the {len(files)} files, not {len(options.weights)}"
        )
    white = white_point(options.illuminant, options.observer)
    datasets = []
    for file in files:
        datasets.append(load_file(file, white))
        check_size(datasets)
    return combined(datasets, options.weights or [1] * len(files))


def load_file(file: StudyFile, lab_white: Floats) -> Dataset:
    """`lab_white` is for a table of Lab that gives no white of its own."""
    data = file.data()
    try:
        if len(data) > MAX_UPLOAD_BYTES:
            raise TooLarge(f"it is over the limit of {MAX_UPLOAD_BYTES // 2**20} MiB")
        dataset = _read(data, file.name, lab_white)
    except (BadInput, ColourError) as error:
        raise BadInput(f"{file.name}: {error}") from None
    except TooLarge as error:
        raise TooLarge(f"{file.name}: {error}") from None
    dataset.notes[:] = [f"{file.name}: {note}" for note in dataset.notes]
    return dataset


def _read(data: bytes, name: str, lab_white: Floats) -> Dataset:
    if data.startswith(b"PK\x03\x04"):
        sheets = (iter(rows) for _, rows in workbook.xlsx_sheets(data) if rows is not None)
        dataset = _first_table(sheets, name, lab_white)
        if any(find_columns(head_of(filled(rows))) for rows in sheets):
            raise BadInput("several sheets hold pairs; save each as a file of its own")
        return dataset
    utf8 = decode(data, None).utf8
    if utf8.lstrip().startswith((b"{", b"[")):
        return read_pairs_json(utf8.decode())
    return _first_table((delimited.split_rows(utf8, each) for each in _SEPARATORS), name, lab_white)


def _first_table(candidates: Iterator[Iterator[Row]], name: str, lab_white: Floats) -> Dataset:
    for candidate in candidates:
        rows = filled(candidate)
        head = head_of(rows)
        if columns := find_columns(head):
            table = PairsTable(columns, lab_white)
            body = [row for row in head if row[0] > columns.header_row]
            for number, cells in (*body, *islice(rows, MAX_ROWS - len(body))):
                table.add(number, cells)
            if next(rows, None):
                raise TooLarge(f"it is over the limit of {MAX_ROWS:,} rows")
            return table.dataset(name)
    raise BadInput(f"found no table of pairs; {EXPECTED}")
