from pathlib import Path
from typing import Annotated, Literal

import typer

from app.cli.file_options import EncodingOption, StudyColumnOption
from app.cli.options import AsJson
from app.cli.output import console, errors, print_json

_COEFFICIENTS = "a1,a2,a3,a4,a5,a6,power"


def study(
    files: Annotated[list[Path], typer.Argument(help="Tables of pairs and answers, or JSON.")],
    weights: Annotated[str, typer.Option(help="One for each file, as 1,9,7.")] = "",
    formula: Annotated[
        list[str] | None,
        typer.Option(help="Such as cie94 or cmc:l=2,c=1. May be repeated. Default: all."),
    ] = None,
    answers: Annotated[
        Literal["difference", "verdict", "noticeable"] | None,
        typer.Option(help="Which answers give dV. Default: the first that every file has."),
    ] = None,
    rank_by: Annotated[
        Literal["stress", "spread", "spread-squared", "just-noticeable"] | None,
        typer.Option(help="STRESS, or WSTRESS by this weighting. The F-test and fits follow it."),
    ] = None,
    unweighted_scale: Annotated[
        bool,
        typer.Option("--unweighted-scale", help="WSTRESS as the papers print it: F unweighted."),
    ] = False,
    outliers: Annotated[
        Literal["keep", "per-view", "overall"],
        typer.Option(help="Remove answers by the quartiles of their view, or of all answers."),
    ] = "keep",
    formula_weights: Annotated[
        Literal["mean", "master"],
        typer.Option(help="SL, SC and SH from both samples, or from the first."),
    ] = "mean",
    fit: Annotated[str, typer.Option(help=f"Fit AUDI2000: all, or some of {_COEFFICIENTS}.")] = "",
    fit_singly: Annotated[
        bool, typer.Option("--fit-singly", help="Fit each alone, rather than all together.")
    ] = False,
    a4_floor: Annotated[float, typer.Option(help="The least a4 that a fit may give.")] = 0.15,
    illuminant: Annotated[str, typer.Option(help="Of Lab in a table without a white.")] = "D65",
    observer: Annotated[int, typer.Option(help="Of such Lab: 2 or 10.")] = 10,
    column: StudyColumnOption = None,
    encoding: EncodingOption = None,
    matrix: Annotated[bool, typer.Option("--matrix", help="Print the whole F-test.")] = False,
    as_json: AsJson = False,
) -> None:
    """Rank colour-difference formulas against people's answers, and fit AUDI2000 to them."""
    from app.analysis.studies.loading import load_study
    from app.analysis.studies.schemas import StudyFile, StudyOptions, listed_weights
    from app.analysis.studies.study import run_study
    from app.cli.study_tables import print_study

    fit = _COEFFICIENTS if fit == "all" or (fit_singly and not fit) else fit
    options = StudyOptions.model_validate(
        {
            "weights": listed_weights(weights),
            "formulas": formula or [],
            "answers": answers,
            "rank_by": rank_by,
            "unweighted_scale": unweighted_scale,
            "outliers": outliers,
            "formula_weights": formula_weights,
            "fit": fit.replace(",", " ").split(),
            "fit_singly": fit_singly,
            "a4_floor": a4_floor,
            "illuminant": illuminant,
            "observer": observer,
        }
    )
    given = [StudyFile.read(file).stating(column or (), encoding) for file in files]
    with errors.status("Studying"):
        report = run_study(load_study(given, options), options).report
    if as_json:
        print_json(report.model_dump(mode="json"))
    else:
        print_study(report, matrix)


def simulate_observers(
    file: Annotated[Path, typer.Argument(help="The CSV file to write. It must not exist yet.")],
    pairs: Annotated[int, typer.Option(help="How many pairs of panels.")] = 80,
    observers: Annotated[int, typer.Option(help="How many people judge each.")] = 5,
    repeats: Annotated[int, typer.Option(help="How often each of them does.")] = 2,
    seed: Annotated[int, typer.Option(help="The same seed gives the same table.")] = 0,
    eyes: Annotated[
        str,
        typer.Option(
            help="What they follow, as power=0.7,kl=1.4: any of a1 to a6, power, kl, kc, kh, "
            "threshold (1.7) and noise (0.12)."
        ),
    ] = "",
) -> None:
    """Write a table of answers by simulated observers, to try `study` and `learn` with."""
    from app.analysis.studies.simulated_panel import PanelRecipe, simulated_table

    recipe = PanelRecipe(pairs=pairs, observers=observers, repeats=repeats, seed=seed, eyes=eyes)
    table = simulated_table(recipe)
    with file.open("x", encoding="utf-8") as written:
        written.write(table)
    console.print(f"Wrote simulated answers on {pairs} pairs. Next: paintqc study {file}")


def register(cli: typer.Typer) -> None:
    cli.command()(study)
    cli.command()(simulate_observers)
