"""A study's report as tables in a terminal."""

from collections.abc import Iterable

from app.analysis.studies.report import FormulaFigures, FTest, StudyReport
from app.cli.output import console, table
from app.scoring.tolerance import KFactors


def print_study(report: StudyReport, matrix: bool) -> None:
    if report.simulated:
        console.print(
            "SIMULATED observers: this says nothing about real eyes.", style="bold yellow"
        )
    console.print(f"{report.pairs:,} pairs, {report.views:,} views with a visual difference")
    if report.f_test:
        _print_ranking(report, report.f_test)
        if matrix:
            _print_matrix(report.f_test)
    _print_acceptability(report.formulas)
    _print_centres(report.formulas[0])
    if panel := report.panel:
        rows = [(each.name, *_fixed(each.intra, each.inter)) for each in panel.observers]
        _print(
            f"Observers, in STRESS; {panel.outliers_removed} of {panel.answers:,} answers removed",
            ("Observer", "Intra", "Inter"),
            [*rows, ("Mean", *_fixed(panel.intra, panel.inter))],
        )
    _print(
        "Grey scales: dV = c0 + c1 g + c2 g² + c3 g³ + c4 g⁴",
        ("File", "Angle", "c0", "c1", "c2", "c3", "c4"),
        [(s.file, f"{s.angle}°", *_fixed(*s.polynomial, digits=4)) for s in report.grey_scales],
    )
    _print(
        f"AUDI2000 fitted for the least {report.index_title}",
        ("Coefficients", "Before", "After", "Held out"),
        [(fit.summary(), *_fixed(fit.before, fit.after, fit.held_out)) for fit in report.fits],
    )
    for note in report.notes:
        console.print(f"Note: {note}", soft_wrap=True)


def _print_ranking(report: StudyReport, test: FTest) -> None:
    best = report.formulas[0]
    noticeable = best.just_noticeable is not None
    rows = [
        (
            each.name,
            *_fixed(each.stress, *each.wstress.values(), each.correlation, each.slope),
            *_fixed(*[each.just_noticeable] * noticeable),
            f"{ratios[0]:.2f}{'*' if ratios[0] > test.high else ' '}",
        )
        for each, ratios in zip(report.formulas, test.ratios, strict=False)
    ]
    weighted = [
        {"spread": "W dV/4σ", "spread-squared": "W (dV/4σ)²"}.get(w, "W JN") for w in best.wstress
    ]
    _print(
        f"Formulas by {report.index_title}; lower is better",
        ("Formula", "STRESS", *weighted, "r", "Slope", *["JND"] * noticeable, "F"),
        rows,
    )
    console.print(f"* Significantly worse: F is outside {test.low:.3f} to {test.high:.3f}.")
    if weighted:
        scale = "unweighted" if report.unweighted_scale else "weighted"
        console.print(f"W is WSTRESS; its scale factor is {scale}.")


def _print_matrix(test: FTest) -> None:
    # A terminal holds only a few columns at a time.
    width = max((console.width - 30) // 9, 1)
    for start in range(0, len(test.names), width):
        columns = range(start, min(start + width, len(test.names)))
        rows = [
            (
                f"{number} {name}",
                *(
                    f"{row[c]:.2f}{' ' if test.low <= row[c] <= test.high else '*'}"
                    for c in columns
                ),
            )
            for number, (name, row) in enumerate(zip(test.names, test.ratios, strict=True), 1)
        ]
        _print("F-test: (row / column)², * significant", ("", *(str(c + 1) for c in columns)), rows)


def _print_acceptability(formulas: list[FormulaFigures]) -> None:
    _print(
        "Acceptability thresholds, with their errors in %",
        ("Formula", "Threshold", "Error", "Held out", "l:c:h", "With l:c:h"),
        [
            (
                each.name,
                *_fixed(found.threshold),
                *_fixed(
                    100 * found.error, found.held_out_error and 100 * found.held_out_error, digits=1
                ),
                _ratio(found.factors),
                *_fixed(found.threshold_with_factors),
            )
            for each in formulas
            if (found := each.acceptability)
        ],
    )


def _print_centres(best: FormulaFigures) -> None:
    _print(
        f"Colour centres, by {best.name}",
        ("Centre", "JND", "Threshold", "l:c:h"),
        [
            (c.centre, *_fixed(c.just_noticeable, c.threshold), _ratio(c.factors))
            for c in best.centres
        ],
    )


def _print(title: str, headings: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    shown = table(*headings)
    shown.padding = (0, 0, 0, 1)
    for column in shown.columns[1:]:
        column.no_wrap = True
    for row in rows:
        shown.add_row(*row)
    if shown.row_count:
        console.print(f"\n{title}", style="bold")
        console.print(shown)


def _fixed(*values: float | None, digits: int = 2) -> list[str]:
    return ["-" if value is None else f"{value:.{digits}f}" for value in values]


def _ratio(factors: KFactors | None) -> str:
    return f"{factors.l:.2f}:{factors.c:.2f}:1" if factors else "-"
