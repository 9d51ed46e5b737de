"""A document's pages. Each carries the subject and the verdict, in case it travels alone."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from datetime import datetime
from io import BytesIO
from itertools import pairwise
from typing import Any

from reportlab.lib.colors import Color
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    PageTemplate,
    Spacer,
    Table,
)

from app.core.settings import Settings
from app.core.version import SOFTWARE_VERSION
from app.foundation.pdf import style
from app.foundation.pdf.style import MARGIN, WIDTH, paragraph, shortened

Cell = str | Flowable | list[Flowable]
# A heading, and a width in points; 0 shares what is left. A heading that begins with ">" is of
# figures, and aligned to the right.
Column = tuple[str, float]

_PAGE_COUNT = "page-count"
_EVERY_CELL = (0, 0), (-1, -1)
# The library's fonts keep a read position, so two documents cannot be written at once.
_ONE_AT_A_TIME = threading.Lock()


class Document(ABC):
    """A subclass is a dataclass that has these fields."""

    kind: str
    subject: str
    simulated: bool
    settings: Settings
    issued_by: str
    issued_at: datetime
    _story: list[Flowable]

    @property
    @abstractmethod
    def _title(self) -> str: ...

    @property
    @abstractmethod
    def _word(self) -> str:
        """The verdict, for the banner."""

    @property
    @abstractmethod
    def _colour(self) -> Color: ...

    @property
    @abstractmethod
    def _reasons(self) -> Sequence[str]: ...

    @property
    @abstractmethod
    def _stamps(self) -> list[str]:
        """Words across every page."""

    def time(self, moment: datetime | None) -> str:
        return f"{moment.astimezone(self.settings.time_zone):%Y-%m-%d %H:%M}" if moment else "–"

    def add(self, *flowables: Flowable) -> None:
        self._story += flowables

    def section(self, title: str, note: str = "", room: float = 90) -> None:
        self.add(CondPageBreak(room), Spacer(0, 13), paragraph(title, 11, bold=True))
        self.add(*([paragraph(note, 8, style.MUTED)] if note else []), Spacer(0, 4))

    def facts(self, facts: Sequence[tuple[str, str]]) -> None:
        cells = [[paragraph(name, 7.5, style.MUTED), paragraph(text, 9.5)] for name, text in facts]
        padded: list[Any] = [*cells, *[""] * (-len(cells) % 3)]
        rows = [padded[start : start + 3] for start in range(0, len(padded), 3)]
        self.add(Spacer(0, 8), _grid(rows, [WIDTH / 3] * 3, [("LEFTPADDING", *_EVERY_CELL, 0)]))

    def table(self, columns: Sequence[Column], rows: Iterable[Sequence[Cell]]) -> None:
        widths = [width for _, width in columns]
        rest = (WIDTH - sum(widths)) / max(1, widths.count(0))
        right = [name.startswith(">") for name, _ in columns]
        head = [
            paragraph(name.removeprefix(">"), 7.5, style.MUTED, bold=True, right=is_right)
            for (name, _), is_right in zip(columns, right, strict=True)
        ]
        body = [
            [
                paragraph(cell, 8, right=is_right) if isinstance(cell, str) else cell
                for cell, is_right in zip(row, right, strict=True)
            ]
            for row in rows
        ]
        rules: list[Any] = [
            ("BACKGROUND", (0, 0), (-1, 0), style.SHADE),
            ("LINEBELOW", *_EVERY_CELL, 0.5, style.RULE),
            ("LEFTPADDING", *_EVERY_CELL, 4),
            ("RIGHTPADDING", *_EVERY_CELL, 4),
        ]
        rules += [
            ("LEFTPADDING", (n + 1, 0), (n + 1, -1), 14)
            for n, (before, after) in enumerate(pairwise(right))
            if before and not after
        ]
        widths = [width or rest for width in widths]
        self.add(_grid([head, *body], widths, rules, heading_rows=1))

    def render(self) -> bytes:
        output = BytesIO()
        frame = Frame(MARGIN, 52, WIDTH, A4[1] - 116, 0, 0, 0, 0)
        document = BaseDocTemplate(
            output,
            pagesize=A4,
            pageTemplates=[PageTemplate(frames=[frame], onPageEnd=self._decorate)],
            title=f"{self._title}: {self.kind} {self.subject}",
            subject=self._standing,
            author=self.settings.site,
            creator=f"paintqc {SOFTWARE_VERSION}",
            initialFontName=style.REGULAR,
            lang="en",
        )
        with _ONE_AT_A_TIME:
            document.build([*self._opening(), *self._story], canvasmaker=_CountingCanvas)
        return output.getvalue()

    @property
    def _standing(self) -> str:
        return f"SIMULATED · {self._word}" if self.simulated else self._word

    def _opening(self) -> list[Flowable]:
        lines = [paragraph(line, 9, style.WHITE) for line in self._reasons]
        opening: list[Flowable] = [
            paragraph(self._title, 11, style.MUTED),
            paragraph(f"{self.kind.capitalize()} {self.subject}", 20, bold=True),
            Spacer(0, 8),
        ]
        if self.simulated:
            warning = "SIMULATED DATA. Readings here came from a simulator, not from real paint."
            opening += [_band([paragraph(warning, 11, style.WHITE, True)], style.SIMULATED)]
        return [
            *opening,
            _band([paragraph(self._word, 22, style.WHITE, True), *lines], self._colour),
        ]

    def _decorate(self, canvas: Canvas, _document: object) -> None:
        top, right = A4[1] - 40, A4[0] - MARGIN
        canvas.saveState()
        canvas.setStrokeColor(style.RULE)
        canvas.line(MARGIN, top - 7, right, top - 7)
        canvas.setFillColor(self._colour)
        canvas.setFont(style.BOLD, 9)
        canvas.drawRightString(right, top, self._standing)
        canvas.setFillColor(style.MUTED)
        canvas.setFont(style.REGULAR, 8)
        subject = f"{self.kind.capitalize()} {self.subject} · {self.settings.site}"
        canvas.drawString(MARGIN, top, shortened(subject, 8, WIDTH - 200))
        issue = (
            f"As of {self.time(self.issued_at)} · times in {self.settings.time_zone} · "
            f"paintqc {SOFTWARE_VERSION} · requested by {self.issued_by}"
        )
        canvas.drawString(MARGIN, 32, shortened(issue, 8, WIDTH - 70))
        canvas.drawRightString(right - 12, 32, f"Page {canvas.getPageNumber()} of")
        canvas.doForm(_PAGE_COUNT)
        stamps = ["SIMULATED"] * self.simulated + self._stamps
        canvas.translate(A4[0] / 2, A4[1] / 2)
        canvas.rotate(35)
        canvas.setFont(style.BOLD, 84)
        canvas.setFillColor(style.SIMULATED if self.simulated else self._colour, alpha=0.08)
        for line, stamp in enumerate(stamps):
            canvas.drawCentredString(0, -95 * line, stamp)
        canvas.restoreState()


class _CountingCanvas(Canvas):
    """Fills in the number of pages, to which every page has referred."""

    def save(self) -> None:
        pages = self.getPageNumber() - 1
        self.beginForm(_PAGE_COUNT)
        self.setFont(style.REGULAR, 8)
        self.setFillColor(style.MUTED)
        self.drawString(A4[0] - MARGIN - 10, 32, str(pages))
        self.endForm()
        super().save()


def _band(lines: list[Flowable], colour: Color) -> Table:
    rules: list[Any] = [
        ("BACKGROUND", *_EVERY_CELL, colour),
        ("LEFTPADDING", *_EVERY_CELL, 12),
        ("RIGHTPADDING", *_EVERY_CELL, 12),
        ("TOPPADDING", *_EVERY_CELL, 7),
        ("BOTTOMPADDING", *_EVERY_CELL, 9),
    ]
    return _grid([[lines]], [WIDTH], rules)


def _grid(
    rows: Sequence[Any], widths: list[float], rules: list[Any], heading_rows: int = 0
) -> Table:
    """Even one cell may run over a page."""
    rules = [("VALIGN", *_EVERY_CELL, "TOP"), *rules]
    return Table(rows, widths, style=rules, repeatRows=heading_rows, splitInRow=1, spaceAfter=3)
