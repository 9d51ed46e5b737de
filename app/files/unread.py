"""What a file is when we do not read it, and the way out."""

import re
from collections.abc import Iterable

from app.files.drafts import FileFault, quoted
from app.files.geometry import plain

_SAVE = "open it in a spreadsheet program and save it as .xlsx or CSV"
_EXPORT = "export the readings as CSV, Excel or CxF3"
_BY_CONTENT = {
    rb"\A\s*<(?s:.*?)urn:schemas-microsoft-com:office:spreadsheet(?s:.*?)<(?:\w+:)?Worksheet": (
        f"it is an Excel 2003 XML spreadsheet (SpreadsheetML), whatever its name says; {_SAVE}"
    ),
    rb"\A\s*(?:<\?xml[^>]*>\s*)?(?:<!--.*?-->\s*)?<(?:!doctype html|html|head|meta|style|body"
    rb"|table|div)\b|\AMIME-Version:": f"it is a web page (HTML), whatever its name says; {_SAVE}",
    rb"\A\s*<(?s:.{0,200}?)office:document\b": f"it is a flat OpenDocument file; {_SAVE}",
    rb"\AID;P": f"it is a SYLK spreadsheet; {_SAVE}",
    rb"\A%PDF": f"it is a PDF, not text that can be read safely; {_EXPORT}",
    rb"\A\{\\rtf": f"it is a word processor's document (RTF); {_EXPORT}",
    rb"\A(?:\x1f\x8b|7z\xbc\xaf|Rar!)": "it is a compressed archive; unpack it first",
    rb"\A(?:SQLite format 3|\0\x01\0\0Standard (?:Jet|ACE))": f"it is a database; {_EXPORT}",
    rb"\A(?:\x89PNG|\xff\xd8\xff)": f"it is a picture; {_EXPORT}",
    rb"(?m:^REFL=\d+`)": "it is X-Rite's XTF, which is not read; export it as MIF or CxF3",
}
_BY_MEMBER = {
    "xl/workbook.bin": f"it is a binary Excel workbook (.xlsb); {_SAVE}",
    "word/document.xml": f"it is a Word document; {_EXPORT}",
    "index/document.iwa": "it is an Apple Numbers document; export it as Excel or CSV",
}
_LIGHT = {
    "transmitted light (transmittance)": re.compile(r"transmi|absorb|^(?:% ?t|t ?%|t \(%\))$"),
    "emitted light (emission)": re.compile(r"emiss|emisinput|radian[cz]|^(?:ambient|display)$"),
}
_APPEARANCE = frozenset({"du", "wa", "wb", "wc", "wd", "we", "lw", "sw", "doi"})


def refuse_by_content(head: bytes) -> None:
    for pattern, cause in _BY_CONTENT.items():
        if re.search(pattern, head[:8192], re.I):
            raise FileFault(cause)


def why_no_workbook(members: Iterable[str]) -> str:
    causes = (_BY_MEMBER[name] for name in map(str.lower, members) if name in _BY_MEMBER)
    return next(causes, "it is a zip archive, but no Excel workbook; unpack it first")


def light_in(mode: str) -> str | None:
    """What a measuring mode says that the values are, unless they are reflectance."""
    spelt = plain(mode)
    found = (light for light, words in _LIGHT.items() if words.search(spelt))
    return None if "reflect" in spelt else next(found, None)


def refuse_light(mode: str) -> None:
    if light := light_in(mode):
        raise FileFault(
            f"it holds {light}, as {quoted(mode)} says, and not a paint's reflectance; measure in "
            "reflectance mode"
        )


def why_no_colours(cells: Iterable[str]) -> str | None:
    """For a table whose headings show what it holds in their place."""
    words = {plain(cell[:80]) for cell in cells}
    if len(words & _APPEARANCE) > 2:
        return "it holds a wave-scan's appearance values, and no colour; export the colour scales"
    if any(re.match(r"(?:d|δ|delta ?)e(?![a-z]{3})", word) for word in words) and not any(
        re.match(r"l\b|\d{3}", word) for word in words
    ):
        return (
            "it has total differences (dE), from which no colour can be rebuilt. Export L*, a* and "
            "b*, or dL, da and db; if they are there, name them with --column THEIRS=OURS"
        )
    return None
