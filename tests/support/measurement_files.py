"""Invented measurement files, written without the product's help."""

import csv
import io

import openpyxl

from app.files.options import ReadOptions
from app.files.samples import read_bytes
from tests.support.prerequisites import PROJECT_ROOT
from tests.support.readings import ANGLES, TOLERANCE, WAVELENGTHS, created

EXAMPLES = PROJECT_ROOT / "examples"
LAB_HEADINGS = ["L* (D65/10)", "a* (D65/10)", "b* (D65/10)"]


def spectrum(angle, shift=0):
    """In percent, and different at every angle and band."""
    start = 120 - 18 * ANGLES.index(angle) + shift
    return [start + band / 8 for band in range(len(WAVELENGTHS))]


def spectra(shift=0):
    return {angle: spectrum(angle, shift) for angle in ANGLES}


def spectral_table(names=("A", "B"), time="2026-04-13T06:30:00"):
    """A row per angle. The nth sample has `spectra(n)`."""
    return [["Name", "Date/Time", "Geometry", *WAVELENGTHS]] + [
        [name, time, f"45as{angle}", *spectrum(angle, shift)]
        for shift, name in enumerate(names)
        for angle in ANGLES
    ]


def grey_table(*samples, labels=("Name",)):
    """Each sample is its labels and then its L*."""
    return [[*labels, "Angle", *LAB_HEADINGS]] + [
        [*sample[:-1], angle, sample[-1], 0, 0] for sample in samples for angle in ANGLES
    ]


def as_text(rows, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return buffer.getvalue()


def as_workbook(**sheets):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()


def as_bytes(content):
    content = as_text(content) if isinstance(content, list) else content
    return content.encode() if isinstance(content, str) else content


def read(content, **options):
    """Rows, text or bytes."""
    return read_bytes(as_bytes(content), "panel.dat", ReadOptions(**options))


def upload(api, content, **query):
    return api.post("/imports", content=as_bytes(content), params=query)


def import_example_master(api):
    created(upload(api, (EXAMPLES / "master.csv").read_bytes(), kind="masters", **TOLERANCE))
