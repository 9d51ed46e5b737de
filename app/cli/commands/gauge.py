from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from rich.text import Text

from app.cli.file_options import EncodingOption
from app.cli.options import AsJson
from app.cli.output import COULD_NOT_JUDGE, DONE, FAILED, console, print_json, table
from app.core.errors import BadInput

if TYPE_CHECKING:
    from app.analysis.gauges.grades import Graded

group = typer.Typer(no_args_is_help=True, help="Judge a measuring system from a table of readings.")

File = Annotated[Path, typer.Argument(help="CSV or a workbook, with a reading in each row.")]
Width = Annotated[float | None, typer.Option(help="Its whole width: upper minus lower limit.")]
Spread = Annotated[float, typer.Option(help="Standard deviations that the gauge takes up.")]
Column = Annotated[
    list[str] | None,
    typer.Option(
        metavar="THEIRS=OURS",
        help="What a heading means: part, appraiser, trial, value or ignore. A heading alone "
        "names the values. Repeatable.",
    ),
]
Only = Annotated[
    list[str] | None,
    typer.Option(metavar="HEADING=TEXT", help="Study only such rows, as Angle=45. Repeatable."),
]

_OUTCOMES = {
    "good": ("bold green", DONE),
    "conditional": ("bold yellow", DONE),
    "cannot-be-judged": ("bold yellow", COULD_NOT_JUDGE),
    "unacceptable": ("bold red", FAILED),
}


@group.command()
def rr(
    file: File,
    tolerance: Width = None,
    method: Annotated[
        Literal["anova", "range"], typer.Option(help="ANOVA, or average and range.")
    ] = "anova",
    alpha: Annotated[float, typer.Option(help="Pool an interaction whose p is above it.")] = 0.05,
    spread: Spread = 6,
    column: Column = None,
    only: Only = None,
    encoding: EncodingOption = None,
    as_json: AsJson = False,
) -> None:
    """Repeatability and reproducibility, from the columns part, appraiser, trial and value.

    A robot's table has no appraiser. With no tolerance, the base is the total variation.
    """
    from app.analysis.gauges.grades import RrOptions
    from app.analysis.gauges.grading import grade_rr
    from app.analysis.gauges.table import crossed_in

    options = RrOptions(method=method, alpha=alpha, spread=spread, tolerance=tolerance)
    with _reading(file) as data:
        study, notes = crossed_in(
            data, column or (), only or (), encoding, by_total_variation=tolerance is None
        )
        report = grade_rr(study, options)
    _finish(report, notes, as_json)


@group.command()
def type1(
    file: File,
    reference: Annotated[float | None, typer.Option(help="The part's true value.")] = None,
    tolerance: Width = None,
    share: Annotated[float, typer.Option(help="Of the tolerance, allowed to the gauge.")] = 0.2,
    spread: Spread = 6,
    alpha: Annotated[float, typer.Option(help="For the test of the bias.")] = 0.05,
    u_cal: Annotated[
        float | None, typer.Option(help="The reference's standard uncertainty, for Q_MS.")
    ] = None,
    resolution: Annotated[float | None, typer.Option(help="The gauge's smallest step.")] = None,
    column: Column = None,
    only: Only = None,
    encoding: EncodingOption = None,
    as_json: AsJson = False,
) -> None:
    """Cg, Cgk and bias, from many readings of one part in the column value."""
    from app.analysis.gauges.grades import Type1Options
    from app.analysis.gauges.grading import grade_type1
    from app.analysis.gauges.table import series_in

    options = Type1Options(
        reference=reference,
        tolerance=tolerance,
        share=share,
        spread=spread,
        alpha=alpha,
        u_cal=u_cal,
        resolution=resolution,
    )
    with _reading(file) as data:
        values, notes = series_in(data, column or (), only or (), encoding)
        report = grade_type1(values, options)
    _finish(report, notes, as_json)


@contextmanager
def _reading(file: Path) -> Iterator[bytes]:
    from app.files.samples import file_bytes
    from formulas import ColourError

    try:
        yield file_bytes(file)
    except (BadInput, ColourError) as error:
        raise BadInput(f"{file}: {error}") from None


def _finish(report: "Graded", file_notes: list[str], as_json: bool) -> None:
    from app.analysis.gauges.sheets import sheets_of

    report = report.model_copy(update={"notes": [*report.notes, *file_notes]})
    style, status = _OUTCOMES[report.verdict] if report.verdict else ("", DONE)
    if as_json:
        print_json(report.model_dump(mode="json"))
        raise typer.Exit(status)
    for sheet in sheets_of(report):
        console.print(Text(f"{sheet.title}.", "bold"), sheet.note)
        shown = table(*sheet.columns)
        for row in sheet.rows:
            shown.add_row(*row)
        console.print(shown, "")
    console.print(report.statement)
    mark = f"{report.verdict.words.upper()}: " if report.verdict else ""
    console.print(Text.assemble((mark, style), report.summary))
    for note in report.notes:
        console.print(f"  {note}", soft_wrap=True)
    raise typer.Exit(status)


def register(cli: typer.Typer) -> None:
    cli.add_typer(group, name="gauge")
