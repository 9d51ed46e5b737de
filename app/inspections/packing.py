"""The stored form of an inspection's evidence: lossless, small, and readable in bulk.

- `spectra`: the values as they were sent, as little-endian doubles, angle by angle.
- `figures`: one row of FIGURES per angle, as little-endian doubles; empty when there are none.
- `document`: all the rest, as zlib-compressed JSON.

This is a released format: add keys to the document, and change nothing else.
"""

import zlib
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json, to_json

from app.scoring.reading import Reading
from app.scoring.result import AngleResult

PackedReading = tuple[dict[str, Any], bytes]
_DOUBLE = np.dtype("<f8")
_SCALARS = (
    *("angle", "delta_e", "delta_l", "delta_a", "delta_b", "delta_c", "delta_h"),
    *("s_l", "s_c", "s_h"),
)
_scalars_of = attrgetter(*_SCALARS)
FIGURES = (*_SCALARS, "master_l", "master_a", "master_b", "batch_l", "batch_a", "batch_b")
MASTER_LAB = slice(len(_SCALARS), len(_SCALARS) + 3)
BATCH_LAB = slice(len(_SCALARS) + 3, len(FIGURES))


def pack_reading(reading: Reading) -> PackedReading:
    """The reading's description, in which `spectra` lists only the angles, and its values."""
    description = reading.model_dump(mode="json", exclude={"spectra"}, exclude_defaults=True)
    if reading.spectra is None:
        return description, b""
    description["spectra"] = list(reading.spectra)
    return description, np.array(list(reading.spectra.values()), _DOUBLE).tobytes()


def unpack_reading(description: Mapping[str, Any], spectra: bytes) -> Reading:
    if not spectra:
        return Reading.model_validate(description)
    angles = description["spectra"]
    values = spectra_values(spectra).reshape(len(angles), -1).tolist()
    return Reading.model_validate(
        {**description, "spectra": dict(zip(angles, values, strict=True))}
    )


def spectra_values(spectra: bytes) -> NDArray[np.float64]:
    """Flat. Several inspections' spectra may be joined first."""
    return np.frombuffer(spectra, _DOUBLE)


def pack_figures(angles: Sequence[AngleResult]) -> bytes:
    rows = [_scalars_of(angle) + angle.master_lab + angle.batch_lab for angle in angles]
    return np.array(rows, _DOUBLE).tobytes()


def figure_rows(figures: bytes) -> NDArray[np.float64]:
    """Shaped (angles, FIGURES). Several inspections' figures may be joined first."""
    return np.frombuffer(figures, _DOUBLE).reshape(-1, len(FIGURES))


def unpack_figures(figures: bytes) -> list[dict[str, Any]]:
    return [
        dict(zip(_SCALARS, row, strict=False), master_lab=row[MASTER_LAB], batch_lab=row[BATCH_LAB])
        for row in figure_rows(figures).tolist()
    ]


def pack_document(document: Mapping[str, Any]) -> bytes:
    return zlib.compress(to_json(document))


def unpack_document(document: bytes) -> dict[str, Any]:
    unpacked: dict[str, Any] = from_json(zlib.decompress(document))
    return unpacked
