"""Users' files as datasets: JSON, or a table in any format that measurements may have."""

from collections.abc import Sequence

from app.analysis.studies.columns import (
    EXPECTED,
    SAY_WHICH,
    columns_under,
    is_header,
    mapped_columns,
)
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
from app.files.isolation import isolated
from app.files.plain_table import find_table
from app.files.recognising import recognise
from app.files.tables.table import UnknownLayout
from formulas import ColourError, white_point
from formulas.checks import Floats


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
    """Read in a child process. `lab_white` is for a table of Lab that gives no white."""
    # Text that came as text is UTF-8 by now.
    encoding = file.text_encoding if file.encoding == "base64" else None
    return isolated(file.name, _load, file.data(), file.name, file.columns, encoding, lab_white)


def _load(
    data: bytes, name: str, columns: dict[str, str], encoding: str | None, lab_white: Floats
) -> Dataset:
    try:
        if len(data) > MAX_UPLOAD_BYTES:
            raise TooLarge(f"it is over the limit of {MAX_UPLOAD_BYTES // 2**20} MiB")
        dataset = _read(data, name, mapped_columns(columns), encoding, lab_white)
    except (BadInput, ColourError) as error:
        raise BadInput(f"{name}: {error}") from None
    except TooLarge as error:
        raise TooLarge(f"{name}: {error}") from None
    dataset.notes[:] = [f"{name}: {note}" for note in dataset.notes]
    return dataset


def _read(
    data: bytes, name: str, mapped: dict[str, str], encoding: str | None, lab_white: Floats
) -> Dataset:
    format_name, text = recognise(data, encoding)
    if text and format_name == "json":
        return read_pairs_json(text.utf8.decode())
    try:
        table = find_table(data, format_name, text, lambda cells: is_header(cells, mapped))
    except UnknownLayout as error:
        raise BadInput(f"found no table of pairs{error.seen}; {EXPECTED}. {SAY_WHICH}") from None
    columns = columns_under(table.header_row, table.headings, mapped)
    pairs = PairsTable(columns, lab_white)
    for count, (number, cells) in enumerate(table.rows, 1):
        if count > MAX_ROWS:
            raise TooLarge(f"it is over the limit of {MAX_ROWS:,} rows")
        for index in columns.position.values():
            table.check(number, index, cells[index])
        pairs.add(number, cells)
    dataset = pairs.dataset(name)
    dataset.notes.extend(table.notes)
    return dataset
