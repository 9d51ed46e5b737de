from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.options import AsJson, Average, Maximum, ScaleOption
from app.cli.output import exit_status, print_json, print_result
from app.core.errors import BadInput

if TYPE_CHECKING:
    from app.scoring.reading import Reading
    from app.scoring.tolerance import Method


def check(
    master_file: Annotated[Path, typer.Argument(help="A file with the master's reading.")],
    batch_file: Annotated[Path, typer.Argument(help="A file with the batch's reading.")],
    average: Average = None,
    maximum: Maximum = None,
    warning: Annotated[
        float | None, typer.Option(help="A pass above this fraction of a limit is marginal.")
    ] = None,
    scale: ScaleOption = None,
    as_json: AsJson = False,
) -> None:
    """Score a batch against a master, without a server. No limits, no verdict."""
    from app.scoring.score import score
    from app.scoring.tolerance import Method, Tolerance

    master, batch = (_only_reading(path, scale) for path in (master_file, batch_file))
    method = Method(illuminant=master.illuminant or "D65", observer=master.observer or 10)
    if average is None and maximum is None and warning is None:
        result = _unjudged(master, batch, method)
    elif average is None or maximum is None:
        raise BadInput("A verdict needs both --average and --maximum.")
    else:
        tolerance = Tolerance(**dict(method), average=average, maximum=maximum, warning=warning)
        result = score([master], batch, tolerance).model_dump(mode="json")
    (print_json if as_json else print_result)(result)
    raise typer.Exit(exit_status([result["verdict"]]))


def _only_reading(path: Path, scale: ScaleOption) -> "Reading":
    from app.files.samples import read_samples

    samples = read_samples(path, scale)
    if len(samples) > 1:
        raise BadInput(f"{path} holds {len(samples)} samples; one is expected.")
    return samples[0].reading


def _unjudged(master: "Reading", batch: "Reading", method: "Method") -> dict[str, Any]:
    """The shape of a result, with null for every limit and verdict."""
    from app.scoring.compare import Incomparable, compare

    try:
        comparison = compare(master, batch, method)
    except Incomparable as error:
        raise BadInput(str(error)) from None
    difference, no_limit = comparison.difference, {"limit": None, "verdict": None}
    worst_angle = comparison.angles[comparison.worst_index]
    return {
        "verdict": None,
        "marginal": False,
        "reasons": [],
        "average": {"value": float(difference.average), **no_limit},
        "maximum": {"value": float(difference.maximum), **no_limit, "angle": worst_angle},
        "angles": [angle.model_dump(mode="json") for angle in comparison.angle_results()],
        "simulated": master.simulated or batch.simulated,
        "formula": comparison.formula.model_dump(mode="json"),
    }


def register(cli: typer.Typer) -> None:
    cli.command()(check)
