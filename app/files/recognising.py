"""What format a file has, known by its content and never by its name."""

import re
from dataclasses import replace

from app.core.errors import BadInput
from app.files.formats import qtx
from app.files.text import Text, decode
from app.files.unread import refuse_by_content

_WORKBOOKS = {b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls"}
_OPEN_DOCUMENT = b"META-INF/manifest.xml", b"content.xml"
_TEXT_FORMATS = {
    "cxf": re.compile(rb"\A\s*<[?!\w]"),
    "json": re.compile(rb'\A\s*(?://.*\s*)?(?:\{\s*["}\']|\[\s*[\[{\]])'),
    "cgats": re.compile(rb"^[ \t]*BEGIN_DATA_FORMAT\b", re.I | re.M),
    "mif": re.compile(rb"^[ \t]*(?:ANGL[ \t]*=[ \t]*\S+[ \t]+\S+[ \t]|\[FILE INFO\])", re.I | re.M),
    "qtx": qtx.SECTION,
}
_FENCED = re.compile(rb"\A\s*```\w*(.*)```\s*\Z", re.S)
_SNIFFED_BYTES = 2**16


def recognise(data: bytes, encoding: str | None) -> tuple[str, Text | None]:
    """The format's name, and the file's text unless it is a workbook. Raises BadInput."""
    if format_name := _WORKBOOKS.get(data[:4]):
        is_ods = format_name == "xlsx" and all(member in data for member in _OPEN_DOCUMENT)
        return "ods" if is_ods else format_name, None
    refuse_by_content(data)
    text = decode(data, encoding)
    if fenced := _FENCED.match(text.utf8):
        text = replace(text, utf8=fenced[1])
    head = text.utf8[:_SNIFFED_BYTES].replace(b"\r", b"\n")
    if not head.strip():
        raise BadInput("it is empty")
    refuse_by_content(head)
    if head.count(0) > len(head) / 20 or head.startswith(b"\x1f"):
        raise BadInput("it is not text or a workbook; export it as CSV, Excel or CxF")
    return next((name for name, sign in _TEXT_FORMATS.items() if sign.search(head)), "csv"), text
