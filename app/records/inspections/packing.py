"""The stored form of an inspection's evidence: lossless, small, and readable in bulk.

- `spectra`: the values as they were sent, as little-endian doubles, angle by angle.
- `figures`: one row of FIGURES per angle, as little-endian doubles; empty when there are none.
- `document`: all the rest, as JSON, compressed by zlib with a preset dictionary.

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
# What most documents say, which each then need not store. Never change a byte: zlib checks it.
_USUAL_TEXT = (
    b'"provisional_verdict":"pass","faults":["repeats":{"count":3,"spread":0.,"scale":"percent",'
    b'"limits":[{"quantity":"delta_l","angles":[110],"angle":45,"value":0.,"lower":-0.,"upper":0.,'
    b'"verdict":"pass","marginal":true}],{"reasons":["Average 1. is over 1.40: too light at 15'
    b'\xc2\xb0","Maximum 2. at 110\xc2\xb0 is over 2.00: too dark"],"verdict":"fail"},'
    b'{"reasons":[],"average":{"value":0.,"limit":1.4,"verdict":"pass"},"maximum":{"value":0.,'
    b'"limit":2.0,"verdict":"pass","angle":-15},"formula":{"name":"audi2000","parameters":{'
    b'"a1":1.0,"a2":0.6666666666666666,"a3":0.002,"a4":0.33,"a5":1.2,"a6":0.5,"power":1.0}},'
    b'"tolerance":{"average":1.4,"maximum":2.0,"warning":0.8},"software_version":"1.0.0",'
    b'"ordered":{"model":"","master":""},"reading":{"wavelengths":[400.0,410.0,420.0,430.0,440.0,'
    b"450.0,460.0,470.0,480.0,490.0,500.0,510.0,520.0,530.0,540.0,550.0,560.0,570.0,580.0,590.0,"
    b'600.0,610.0,620.0,630.0,640.0,650.0,660.0,670.0,680.0,690.0,700.0],"scale":"factor",'
    b'"sparkle":{"15":{"intensity":,"area":},"45":{"intensity":,"area":},"75":{"intensity":,'
    b'"area":}},"graininess":,"instrument":{"model":"","serial":""},"simulated":true,'
    b'"spectra":["-15","15","25","45","75","110"]}}'
)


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
    packer = zlib.compressobj(zdict=_USUAL_TEXT)
    return packer.compress(to_json(document)) + packer.flush()


def unpack_document(document: bytes) -> dict[str, Any]:
    unpacker = zlib.decompressobj(zdict=_USUAL_TEXT)
    text = unpacker.decompress(document)
    if not unpacker.eof:
        raise zlib.error("the document is cut short")
    unpacked: dict[str, Any] = from_json(text)
    return unpacked
