"""Table cells that both kinds of certificate use."""

from collections.abc import Iterable

from reportlab.platypus import Flowable

from app.exchange.certificates.document import Cell, Column
from app.foundation.pdf import style
from app.foundation.pdf.style import paragraph
from app.scoring.result import AverageCheck, Result, Verdict
from app.scoring.score import distinguishable

RESULT_COLUMNS: list[Column] = [(">Average / limit", 66), (">Maximum / limit", 98)]
_COLOURS = {"pass": style.PASS, "fail": style.FAIL, "skipped": style.MUTED}


def verdict_cell(verdict: str, marginal: bool = False) -> Flowable:
    if marginal:
        return paragraph("Marginal", 8, style.CAUTION, bold=True)
    word = verdict.capitalize() if verdict in ("pass", "skipped") else verdict.upper()
    return paragraph(word, 8, _COLOURS.get(verdict, style.CAUTION), bold=True)


def with_notes(text: str, notes: Iterable[str | None]) -> list[Flowable]:
    return [paragraph(text, 8), *(paragraph(note, 7, style.MUTED) for note in notes if note)]


def result_cells(result: Result | None) -> list[Cell]:
    if result is None:
        return ["–", "–"]
    return [_check(result.average), _check(result.maximum, f" at {result.maximum.angle}°")]


def _check(check: AverageCheck, where: str = "") -> Cell:
    if check.value is None:
        return "–"
    value, limit = distinguishable(check.value, check.limit)
    over = check.verdict is Verdict.FAIL
    colour = style.FAIL if over else style.INK
    return paragraph(f"{value}{where} / {limit}", 8, colour, bold=over, right=True)
