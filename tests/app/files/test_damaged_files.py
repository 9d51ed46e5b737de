"""Properties: what is written is read back, and damage gives a reason, never a crash."""

import json
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.core.errors import BadInput, TooLarge
from app.exchange.exports.cxf_masters import masters_as_cxf
from app.rules.schemas.masters import Master
from tests.support.measurement_files import (
    as_bytes,
    as_text,
    as_workbook,
    grey_table,
    read,
    spectra,
    spectral_table,
    spectrum,
)
from tests.support.readings import ANGLES, TOLERANCE, WAVELENGTHS, flat_spectra, grey

VALUES = [str(value) for value in spectrum("45")]
MASTER = {"code": "A", "version": 1, "name": "A", "comment": "", "created_by": "test"}
MASTER |= {"readings": [flat_spectra()], "tolerance": TOLERANCE, "created_at": "2026-04-13T00:00Z"}
SOUND = {
    "row per angle": spectral_table("A"),
    "lab": grey_table(["A", "true", 50], ["B", "no", 60], labels=["Name", "Simulated"]),
    "down": [
        ["nm", *(f"A {angle}°" for angle in ANGLES)],
        *zip(WAVELENGTHS, *spectra().values(), strict=True),
    ],
    "workbook": as_workbook(Data=spectral_table("A")),
    "json": json.dumps({"masters": [MASTER, {"reading": grey(sparkle={"15": {"area": 1}})}]}),
    "cxf": masters_as_cxf([Master(**MASTER)]).document,
    "qtx": "[STANDARD_DATA 0]\nSTD_NAME=A\nSTD_DATETIME=1776083400\nSTD_REFLLOW=400\n"
    f"STD_REFLINTERVAL=10\nSTD_VIEWING=SCI\nSTD_R={','.join(VALUES)}\n",
    "cgats": f"BEGIN_DATA_FORMAT\nSAMPLE_ID {' '.join(f'S{nm}' for nm in WAVELENGTHS)}\n"
    f"END_DATA_FORMAT\nNUMBER_OF_SETS 1\nBEGIN_DATA\n1 {' '.join(VALUES)}\nEND_DATA\n",
}
DEBRIS = st.binary(max_size=3) | st.sampled_from(
    [
        *(b"", b"\n", b",", b'"', b"-", b"0", b"[]", b"{}", b"null", b"true", b"1e308", b"-1e308"),
        *(b"9" * 400, b"nm", b"Name", b"\\ud800", b"\xe4", b"45as15", b"SCI", b"[[1]]", b"Total"),
    ]
)


@pytest.mark.parametrize("kind", SOUND)
@settings(max_examples=120)
@given(data=st.data())
def test_damage_gives_a_reason_or_usable_readings(kind, data):
    content = as_bytes(SOUND[kind])
    tokens = re.findall(rb'"[\w-]*"|[\w.]+|.', content, re.S)
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(tokens)))
        tokens[at : at + data.draw(st.sampled_from([0, 1, 1, 1, 5, 99999]))] = [data.draw(DEBRIS)]
    with suppress(BadInput, TooLarge):
        for sample in read(b"".join(tokens)).samples:
            reading = sample.reading
            lab = reading.to_lab(reading.illuminant or "D65", reading.observer or 10)
            assert abs(lab).max() < 1000


@pytest.mark.parametrize("kind", SOUND)
def test_the_undamaged_files_are_sound(kind):
    assert read(SOUND[kind]).warnings == []


@given(row=st.integers(1, 12), column=st.integers(0, 33))
def test_a_lost_cell_is_always_noticed(row, column):
    rows = spectral_table()
    del rows[row][column]
    with pytest.raises(BadInput, match=f"row {row + 1}"):
        read(rows)


@given(
    names=st.lists(
        st.from_regex(r'[A-Zä银][a-z ,;"|/#*!(+]{0,8}\d', fullmatch=True), min_size=1, max_size=3
    ),
    values=st.lists(st.floats(0.01, 9.9), min_size=31, max_size=31),
    order=st.permutations(range(34)),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_any_dialect_gives_back_exactly_what_was_written(
    names, values, order, separator, decimal, encoding
):
    header, *rows = spectral_table(names)
    rows = [[*row[:3], *(repr(v).replace(".", decimal) for v in values)] for row in rows]
    text = as_text([[row[i] for i in order] for row in (header, *rows)], delimiter=separator)
    samples = read(text.encode(encoding), scale="factor").samples
    assert [sample.name for sample in samples] == names
    assert all(sample.reading.spectra == dict.fromkeys(ANGLES, values) for sample in samples)
