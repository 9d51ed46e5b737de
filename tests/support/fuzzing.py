"""Seeded mutation of sound files, to find those on which one of our parsers crashes or hangs.

python -m tests.support.fuzzing ods mif --seconds 30 --keep FOLDER
"""

import argparse
import io
import random
import re
import signal
import time
import traceback
import warnings
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np

from app.analysis.gauges.grades import RrOptions, Type1Options
from app.analysis.gauges.grading import grade_rr, grade_type1
from app.analysis.gauges.table import crossed_in, series_in
from app.analysis.studies.loading import load_file
from app.analysis.studies.schemas import StudyFile
from app.analysis.studies.simulated_panel import PanelRecipe, simulated_table
from app.core.errors import BadInput, TooLarge
from formulas import ColourError, white_point
from tests.support.measurement_files import as_text, grey_table, spectra, spectrum
from tests.support.plant_files import as_ods, read, report
from tests.support.prerequisites import PROJECT_ROOT
from tests.support.readings import ANGLES, WAVELENGTHS

_LONGEST_S = 3
_MOST_MEMORY = 2 * 2**30
_TOKEN = re.compile(rb"[\w.]+|.", re.S)
_NUMBERS = [*b"0 -1 1 2 45 1e308 -1e308 1e-320 nan 16000 200000".split(), b"9" * 12, b"9" * 5000]
_DEBRIS = [
    *(b"", b"\n", b"\r", b"\t", b" ", b",", b";", b'"', b"=", b"[", b"]", b"#", b"%", b"-", b"\0"),
    *_NUMBERS,
    *(b" " * 20000, b"a" * 20000, b"\xe4", b"#N/A", b"Mean", b"[All]", b"SCI", b"nm"),
    *(text.encode() for text in ("²", "٣", "°", "\u2028", "\x85", "İ", "15as15", "9999-12-31")),
]
_ODS_CELLS = [
    '<table:table-cell table:number-rows-spanned="6"><text:p>A<text:s text:c="2"/></text:p>'
    "<office:annotation><text:p>note</text:p></office:annotation></table:table-cell>",
    '<table:table-cell office:value-type="date" office:date-value="2026-03-17"/>',
    '<table:table-cell office:value-type="time" office:time-value="PT09H10M05S"/>',
    '<table:table-cell table:formula="of:=1" office:value-type="percentage" office:value="0.2" '
    'table:number-columns-repeated="31"/>',
]


def _inputs(*patterns):
    found = (sorted(PROJECT_ROOT.glob(f"tests/app/*/inputs/{pattern}")) for pattern in patterns)
    return [path.read_bytes()[:20_000] for paths in found for path in paths]


def _ods_contents():
    header = ["Name", "Date", "Time", *WAVELENGTHS]
    books = as_ods(A=report()), as_ods(S=[header, [(cell,) for cell in _ODS_CELLS]])
    return [zipfile.ZipFile(io.BytesIO(book)).read("content.xml") for book in books]


def _qtx():
    return "".join(
        f"[{title}_DATA 0]\nSTD_NAME=A\n{key}_NAME=A\n{key}_DATETIME=1776083400\n"
        f"{key}_REFLLOW=400\n{key}_REFLINTERVAL=10\n{key}_VIEWING=SCI\n"
        f"{key}_R={','.join(map(str, spectrum('45')))}\n"
        for title, key in (("STANDARD", "STD"), ("BATCH", "BAT"))
    ).encode()


def _tables():
    down = [
        ["nm", *(f"A {a}°" for a in ANGLES)],
        *zip(WAVELENGTHS, *spectra().values(), strict=True),
    ]
    own = [as_text(rows).encode() for rows in (down, report(), grey_table(["A", 50], ["Mean", 50]))]
    return own + _inputs("[!g]*.csv")


def _measurements(data):
    for sample in read(data).samples:
        reading = sample.reading
        assert np.isfinite(
            reading.to_lab(reading.illuminant or "D65", reading.observer or 10)
        ).all()


def ods_of(content):
    """The archive around a `content.xml`. Damage to the archive would never reach our parser."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("content.xml", content)
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
    return buffer.getvalue()


def _gauge(data):
    if b"Sample" in data:
        grade_type1(series_in(data)[0], Type1Options(reference=60, tolerance=2))
    else:
        grade_rr(crossed_in(data)[0], RrOptions(tolerance=3.2))


# Each parser's sound files, and what reads one.
PARSERS = {
    "ods": (_ods_contents, lambda content: _measurements(ods_of(content))),
    "mif": (lambda: _inputs("*.mif"), _measurements),
    "qtx": (lambda: [_qtx(), *_inputs("*.qtx")], _measurements),
    "cgats": (lambda: _inputs("cgats-*"), _measurements),
    "tables": (_tables, _measurements),
    "gauge": (lambda: _inputs("gauge-*"), _gauge),
    "study": (
        lambda: [simulated_table(PanelRecipe(pairs=10, observers=2, repeats=1)).encode()[:3000]],
        lambda data: load_file(StudyFile.of("study", data), white_point("D65", 10)),
    ),
}


def _mutated(data, chance):
    for _ in range(chance.choice([1, 1, 2, 3])):
        by_lines = chance.random() < 0.25
        pieces = re.split(rb"(?<=[\n>])", data) if by_lines else _TOKEN.findall(data) or [b""]
        # Most of what steers a parser is near the top.
        at = int(len(pieces) * chance.random() ** chance.choice([1, 3]))
        new = chance.choice(pieces if by_lines or chance.random() < 0.3 else _DEBRIS)
        numbers = [index for index, piece in enumerate(pieces) if piece[:1].isdigit()]
        # Another number in a number's place gets past the syntax, to counts and sizes.
        if numbers and chance.random() < 0.4:
            pieces[numbers[at * len(numbers) // len(pieces)]] = chance.choice(_NUMBERS)
        elif chance.random() < 0.1:
            pieces = [new if piece == pieces[at] else piece for piece in pieces]
        else:
            pieces[at : at + chance.choice([0, 1, 1, 1, 3, 99999])] = [new]
        data = b"".join(pieces)[:200_000]
    return data


def cases(parser, seed=0):
    """Damaged files without end, the same ones for the same seed."""
    chance, sound = random.Random(f"{parser} {seed}"), PARSERS[parser][0]()
    while True:
        yield _mutated(chance.choice(sound), chance)


def outcome(parser, data):
    """`read` or `refused`. Whatever this raises is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            PARSERS[parser][1](data)
        except (BadInput, TooLarge):
            return "refused"
        except ColourError:
            # The gauge command words these, as it does a refusal.
            if parser != "gauge":
                raise
            return "refused"
    return "read"


class _TooSlow(BaseException):
    pass


def _give_up(*_):
    raise _TooSlow


def _fuzz(parser, seconds, seed, keep):
    counts, places, end = Counter(), set(), time.monotonic() + seconds
    for number, data in enumerate(cases(parser, seed)):
        if time.monotonic() > end:
            break
        signal.setitimer(signal.ITIMER_VIRTUAL, _LONGEST_S)
        try:
            counts[outcome(parser, data)] += 1
        except (Exception, _TooSlow) as error:
            counts["faults"] += 1
            ours = [f for f in traceback.extract_tb(error.__traceback__) if "/app/" in f.filename]
            place = f"{Path(ours[-1].filename).name}:{ours[-1].lineno}" if ours else "the result"
            if place not in places:
                places.add(place)
                print(f"{parser}-{number}: {place}: {error!r:.150}")
                if keep:
                    (keep / f"{parser}-{number}").write_bytes(data)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    print(parser, dict(counts))
    return counts["faults"]


def main():
    import resource

    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("parsers", nargs="+", choices=list(PARSERS))
    options.add_argument("--seconds", type=float, default=30, help="for each parser")
    options.add_argument("--seed", type=int, default=0)
    options.add_argument("--keep", type=Path, help="a folder for one file of each fault")
    given = options.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (_MOST_MEMORY, _MOST_MEMORY))
    signal.signal(signal.SIGVTALRM, _give_up)
    faults = [_fuzz(parser, given.seconds, given.seed, given.keep) for parser in given.parsers]
    raise SystemExit(any(faults))


if __name__ == "__main__":
    main()
