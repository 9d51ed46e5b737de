"""Fonts, colours, and text that stays text."""

import unicodedata
from html import escape
from importlib.resources import files

from reportlab.lib.colors import Color, HexColor
from reportlab.lib.enums import TA_LEFT, TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph

REGULAR, BOLD = "Roboto-Regular", "Roboto-Bold"
MARGIN = 44
WIDTH = A4[0] - 2 * MARGIN

INK, MUTED, RULE, SHADE = map(HexColor, ("#16202e", "#566273", "#dce1e8", "#f3f5f8"))
PASS, CAUTION, FAIL, SIMULATED = map(HexColor, ("#157347", "#8a5200", "#c0262d", "#6a3fb5"))
WHITE = HexColor("#ffffff")
# Colour and marker both differ, so that a grey print can be read.
LOOKS = [
    (HexColor(colour), marker)
    for colour, marker in (
        *(("#0072b2", "FilledCircle"), ("#e69f00", "FilledSquare"), ("#009e73", "FilledDiamond")),
        *(("#cc79a7", "FilledTriangle"), ("#56b4e9", "Circle"), ("#d55e00", "Square")),
        *(("#16202e", "Diamond"), ("#8a5200", "Triangle")),
    )
]

_FONT_FOLDER = files("font_roboto") / "files"
_FONTS = [TTFont(name, str(_FONT_FOLDER / f"{name}.ttf")) for name in (REGULAR, BOLD)]
for _font in _FONTS:
    registerFont(_font)
_DRAWABLE = frozenset.intersection(*(frozenset(font.face.charToGlyph) for font in _FONTS))


def printable(text: str) -> str:
    """What the font lacks, or what would not be seen, is spelt out as [U+4E2D]."""
    one_line = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(
        character
        if ord(character) in _DRAWABLE and unicodedata.category(character)[0] != "C"
        else f"[U+{ord(character):04X}]"
        for character in one_line
    )


def shortened(text: str, size: float, width: float, font: str = REGULAR) -> str:
    """For a label whose full text stands elsewhere."""
    whole = shown = printable(text)
    while shown and stringWidth(shown, font, size) > width:
        whole = whole[:-1]
        shown = whole and whole + "…"
    return shown


def paragraph(
    text: str, size: float = 8.5, colour: Color = INK, bold: bool = False, right: bool = False
) -> Paragraph:
    style = ParagraphStyle(
        "text",
        fontName=BOLD if bold else REGULAR,
        fontSize=size,
        leading=1.3 * size,
        textColor=colour,
        alignment=TA_RIGHT if right else TA_LEFT,
    )
    return Paragraph(escape(printable(text), quote=False), style)
