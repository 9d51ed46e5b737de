"""Invented files in the layouts of car plants, of one silver."""

import io
import zipfile
from xml.sax.saxutils import escape

from app.files.known_master import KnownMaster
from app.files.options import ReadOptions
from app.files.samples import read_bytes
from app.scoring.reading import Reading
from tests.support.measurement_files import as_bytes

FJORD = {
    "-15": [118.4, -2.1, -8.3],
    "15": [109.6, -2.0, -8.0],
    "25": [84.2, -1.8, -7.1],
    "45": [50.3, -1.4, -5.6],
    "75": [31.7, -1.1, -4.6],
    "110": [25.9, -1.0, -4.2],
}
MASTER = {"illuminant": "D65", "observer": 10, "lab": FJORD}


def headings(*quantities, form="{quantity} {angle}"):
    quantities = quantities or ("L*", "a*", "b*")
    return [form.format(quantity=q, angle=angle) for angle in FJORD for q in quantities]


def lab(lighter_by=0.0):
    return [
        v for (lightness, a, b) in FJORD.values() for v in (round(lightness + lighter_by, 4), a, b)
    ]


def differences(lighter_by=0.0):
    return [lighter_by, 0, 0] * len(FJORD)


def report(job="7700123 K9 FJD", zones=(("Hood", "Pass", 0.2),), standard="FJORD", absolute=True):
    """A sheet for one car."""
    values, names = (lab, headings()) if absolute else (differences, headings("dL*", "da*", "db*"))
    first = [job, "2026-09-14 10:15", "2026-09-14 10:15", "", "Line A", standard, "K9", "D65/10"]
    return [
        [cell for value in first for cell in (value, "", "", "")],
        [standard, "", *names],
        *(["Fail High", "", *values(2)], ["Warning High"], ["Warning Low"]),
        ["Fail Low", "", *values(-2)],
        ["Checkzone", "Status", *names],
        ["Match to Standard"],
        *([zone, status, *values(off_by)] for zone, status, off_by in zones),
    ]


def read(content, **options):
    """With FJORD as the master, and D65/10° where the file is silent."""
    master = KnownMaster(["FJORD"], [Reading(**MASTER)], ("D65", 10))
    given = ReadOptions(**{"illuminant": "D65", "observer": 10} | options)
    return read_bytes(as_bytes(content), "plant.dat", given, None, lambda *_: master)


def lighter_by(file):
    return [round(sample.reading.lab["45"][0] - FJORD["45"][0], 3) for sample in file.samples]


def as_ods(**sheets):
    """A cell is a number, text, or its own XML in a tuple."""

    def cell(value):
        if isinstance(value, tuple):
            return value[0]
        if isinstance(value, str):
            return f"<table:table-cell><text:p>{escape(value)}</text:p></table:table-cell>"
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    tables = "".join(
        f'<table:table table:name="{name}">'
        + "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
        + '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="16384"/></table:table-row></table:table>'
        for name, rows in sheets.items()
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "content.xml", f"<office:document-content>{tables}</office:document-content>"
        )
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
    return buffer.getvalue()
