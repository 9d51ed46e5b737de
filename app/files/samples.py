"""Reading a file's samples: a JSON reading, or CSV with a row per sample and angle."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

import formulas
from app.core.errors import BadInput
from app.core.strict_json import parse_json
from app.scoring.reading import MAX_FACTOR, Reading, Scale

_ANGLE = re.compile(r"(?:45as)?(-15|15|25|45|75|110)")
_LAB_HEADER = re.compile(r"([Lab])\* \((\w+)/(2|10)\)")
_SAME_COLOUR_DE = 1.0


@dataclass(frozen=True)
class Sample:
    name: str
    reading: Reading


def read_samples(path: Path, scale: Scale | None = None) -> list[Sample]:
    try:
        text = path.read_text("utf-8-sig")
        if text.lstrip().startswith("{"):
            return [_sample(path.stem, _with_scale(parse_json(text), scale))]
        return _read_table(text, scale)
    except (OSError, UnicodeError, csv.Error, formulas.ColourError, BadInput) as error:
        raise BadInput(f"{path}: {error}") from None


def _with_scale(fields: dict[str, Any], scale: Scale | None) -> dict[str, Any]:
    return {"scale": scale, **fields} if "spectra" in fields else fields


def _sample(name: str, fields: dict[str, Any]) -> Sample:
    try:
        return Sample(name, Reading.model_validate(fields))
    except ValidationError as error:
        raise BadInput.from_validation(error.errors(), f"sample {name}") from None


def _read_table(text: str, scale: Scale | None) -> list[Sample]:
    reader = csv.DictReader(io.StringIO(text))
    header = list(reader.fieldnames or [])
    bands = [column for column in header if column.isdecimal()]
    rows = dict(enumerate(reader, start=2))
    if not (rows and bands and {"Name", "Geometry"} <= set(header)):
        raise BadInput("expected rows under the columns Name, Geometry and one per wavelength")
    wavelengths = [float(band) for band in bands]
    spectra = _numbers(rows, bands)
    scale = scale or _evident_scale(spectra, wavelengths, rows, header)
    groups: list[tuple[str, dict[str, list[float]]]] = []
    for (line, row), spectrum in zip(rows.items(), spectra, strict=True):
        if not (angle := _ANGLE.fullmatch(row["Geometry"].strip())):
            raise BadInput(f"row {line}, column Geometry: {row['Geometry']!r} is not an angle")
        # Repeated names are separate readings: an angle seen again begins the next.
        if not groups or groups[-1][0] != row["Name"] or angle[1] in groups[-1][1]:
            groups.append((row["Name"], {}))
        groups[-1][1][angle[1]] = spectrum
    common = {"wavelengths": wavelengths, "scale": scale}
    return [_sample(name, {**common, "spectra": by_angle}) for name, by_angle in groups]


def _numbers(rows: dict[int, dict[str, str]], columns: list[str]) -> list[list[float]]:
    def number(line: int, column: str) -> float:
        try:
            return float(rows[line][column])
        except (TypeError, ValueError):
            raise BadInput(f"row {line}, column {column}: not a number") from None

    return [[number(line, column) for column in columns] for line in rows]


def _evident_scale(
    spectra: list[list[float]],
    wavelengths: list[float],
    rows: dict[int, dict[str, str]],
    header: list[str],
) -> Scale:
    values = np.array(spectra)
    if values.max() > MAX_FACTOR:
        return "percent"
    candidates: dict[Scale, Any] = {"factor": values, "percent": values / 100}
    if len(lab_columns := [m for m in map(_LAB_HEADER.fullmatch, header) if m]) == 3:
        stated = np.array(_numbers(rows, [match[0] for match in lab_columns]))
        _, illuminant, observer = lab_columns[0].groups()
        for scale, factors in candidates.items():
            lab = formulas.spectra_to_lab(
                factors, wavelengths, illuminant=illuminant, observer=int(observer)
            )
            if np.median(np.linalg.norm(lab - stated, axis=-1)) < _SAME_COLOUR_DE:
                return scale
    lightness = " or ".join(
        f"{formulas.spectra_to_lab(factors[0], wavelengths)[0]:.1f} as {scale}"
        for scale, factors in candidates.items()
    )
    raise BadInput(f"the scale is not stated; pass --scale. The first row's L* is {lightness}")
