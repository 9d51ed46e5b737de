from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich.progress import track

from app.cli import file_options as given
from app.cli.options import AsJson, Average, Maximum, ScaleOption
from app.cli.output import (
    console,
    errors,
    exit_status,
    print_json,
    print_result,
    table,
    verdict_text,
)
from app.core.errors import BadInput

if TYPE_CHECKING:
    from app.files.samples import Sample
    from app.scoring.reading import Reading
    from app.scoring.tolerance import Method

_PANEL = "How differences are computed"
_LONG_WORK = 2000


def _k_option(term: str) -> Any:
    return typer.Option(help=f"Divides the {term} term. Default: 1.", rich_help_panel=_PANEL)


def check(
    master_file: Annotated[Path, typer.Argument(help="A file with the master's reading.")],
    batch_file: Annotated[Path, typer.Argument(help="A file with one or many batch readings.")],
    average: Average = None,
    maximum: Maximum = None,
    warning: Annotated[
        float | None, typer.Option(help="A pass above this fraction of a limit is marginal.")
    ] = None,
    master: Annotated[
        str | None,
        typer.Option(help="Which sample is the master: its name, or '#3' for the third."),
    ] = None,
    formula: Annotated[
        str, typer.Option(help="Such as ciede2000 or cmc.", rich_help_panel=_PANEL)
    ] = "audi2000",
    parameter: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="The formula's own.", rich_help_panel=_PANEL),
    ] = None,
    kl: Annotated[float | None, _k_option("lightness")] = None,
    kc: Annotated[float | None, _k_option("chroma")] = None,
    kh: Annotated[float | None, _k_option("hue")] = None,
    scale: ScaleOption = None,
    illuminant: given.IlluminantOption = None,
    observer: given.ObserverOption = None,
    encoding: given.EncodingOption = None,
    date_order: given.DateOrderOption = None,
    instrument_class: given.InstrumentClassOption = None,
    column: given.ColumnOption = None,
    angle: given.AngleOption = None,
    mapping: given.MappingOption = None,
    as_json: AsJson = False,
    standard: given.StandardOption = None,
    job_pattern: given.JobPatternOption = None,
    skip_broken: given.SkipBrokenOption = False,
    judge_angles: Annotated[
        str | None,
        typer.Option(help="Only these, such as 25,45,75,110.", rich_help_panel=_PANEL),
    ] = None,
) -> None:
    """Score batches against a master, without a server. No limits, no verdict."""
    from app.files.labelling import batches_among
    from app.scoring.tolerance import Method, Tolerance

    judged = (average, maximum, warning) != (None, None, None)
    if judged and (average is None or maximum is None):
        raise BadInput("A verdict needs both --average and --maximum.")
    options = given.read_options(
        mapping,
        column,
        angle,
        standard,
        job_pattern=job_pattern,
        skip_broken=skip_broken or None,
        scale=scale,
        illuminant=illuminant,
        observer=observer,
        encoding=encoding,
        date_order=date_order,
        instrument_class=instrument_class,
    )
    # A job pattern is for the batches.
    file = given.read_and_report(master_file, options.model_copy(update={"job_pattern": None}))
    known = given.master_in(file, master, options)
    readings = list(known.readings)
    if batch_file != master_file:
        file = given.read_and_report(batch_file, options, known)
    batches = batches_among(file.samples)
    # Spectra suit any conditions, so Lab on either side decides.
    stated = next((r for r in (*readings, batches[0].reading) if r.illuminant), readings[0])
    fields = {
        "formula": formula,
        "parameters": _parameters(parameter or []),
        "k": {term: k for term, k in zip("lch", (kl, kc, kh), strict=True) if k is not None},
        "illuminant": options.illuminant or stated.illuminant or "D65",
        "observer": options.observer or stated.observer or 10,
        "angles": _angles(judge_angles),
    }
    limits = {"average": average, "maximum": maximum, "warning": warning}
    method = Tolerance.model_validate(fields | limits) if judged else Method.model_validate(fields)
    quiet = len(batches) < _LONG_WORK or not errors.is_terminal
    results = [
        _with_origin(_result(readings, batch.reading, method), batch.reading)
        for batch in track(batches, "Scoring", console=errors, transient=True, disable=quiet)
    ]
    _print(batches, results, as_json)
    raise typer.Exit(exit_status(result["verdict"] for result in results))


def _angles(listed: str | None) -> list[int] | None:
    try:
        return None if listed is None else [int(angle.strip(" °")) for angle in listed.split(",")]
    except ValueError:
        raise BadInput("Write --judge-angles as a list, such as 25,45,75,110.") from None


def _parameters(assignments: list[str]) -> dict[str, float | str]:
    from app.files.numbers import parse_number

    parameters: dict[str, float | str] = {}
    for name, _, text in (assignment.partition("=") for assignment in assignments):
        if not text:
            raise BadInput(f"Write --parameter {name} as NAME=VALUE, such as l=2.")
        number = parse_number(text)
        parameters[name] = text if number is None else number
    return parameters


def _result(masters: list["Reading"], batch: "Reading", method: "Method") -> dict[str, Any]:
    from app.scoring.score import score
    from app.scoring.tolerance import Tolerance

    if isinstance(method, Tolerance):
        return score(masters, batch, method).model_dump(mode="json")
    alike = (master for master in masters if master.instrument_class == batch.instrument_class)
    return _unjudged(next(alike, masters[0]), batch, method)


def _with_origin(result: dict[str, Any], batch: "Reading") -> dict[str, Any]:
    from app.scoring.vendor_status import disagrees

    if batch.derived:
        result["derived"] = True
    if status := batch.vendor_status:
        result |= {
            "vendor_status": status,
            "vendor_disagrees": disagrees(status, result["verdict"]),
        }
    return result


def _unjudged(master: "Reading", batch: "Reading", method: "Method") -> dict[str, Any]:
    """The shape of a result, with null for every limit, and no verdict but `invalid`."""
    from app.scoring.compare import Incomparable, compare, pin_formula

    nothing = {"value": None, "limit": None, "verdict": None}
    result: dict[str, Any] = {
        "verdict": None,
        "marginal": False,
        "reasons": [],
        "average": nothing,
        "maximum": nothing | {"angle": None},
        "angles": [],
        "simulated": master.simulated or batch.simulated,
        "formula": pin_formula(method, batch.angles).model_dump(mode="json"),
    }
    try:
        comparison = compare(master, batch, method)
    except Incomparable as error:
        return result | {"verdict": "invalid", "reasons": error.reasons}
    difference, worst_angle = comparison.difference, comparison.angles[comparison.worst_index]
    return result | {
        "average": {**nothing, "value": float(difference.average)},
        "maximum": {**nothing, "value": float(difference.maximum), "angle": worst_angle},
        "angles": [angle.model_dump(mode="json") for angle in comparison.angle_results()],
    }


def _print(batches: list["Sample"], results: list[dict[str, Any]], as_json: bool) -> None:
    if len(results) == 1:
        (print_json if as_json else print_result)(results[0])
    elif as_json:
        named = zip(batches, results, strict=True)
        print_json({"results": [_labels(batch) | result for batch, result in named]})
    else:
        _print_table(batches, results)
    if not as_json:
        _print_vendors_view(batches, results)


def _labels(batch: "Sample") -> dict[str, str]:
    return {n: getattr(batch, n) for n in ("name", "part", "zone", "job") if getattr(batch, n)}


def _print_vendors_view(batches: list["Sample"], results: list[dict[str, Any]]) -> None:
    from app.files.labelling import title_of

    both = [(b, r) for b, r in zip(batches, results, strict=True) if "vendor_status" in r]
    if differing := [(batch, result) for batch, result in both if result["vendor_disagrees"]]:
        console.print(
            f"The vendor's status disagrees with ours for {len(differing)} of {len(both)}:"
        )
    for batch, result in differing:
        theirs, ours = result["vendor_status"], result["verdict"]
        console.print(f"  {title_of(batch)}: theirs is {theirs}, ours {ours}", soft_wrap=True)


def _print_table(batches: list["Sample"], results: list[dict[str, Any]]) -> None:
    from app.files.labelling import title_of

    judged = any(result["verdict"] for result in results)
    vendors = any("vendor_status" in result for result in results)
    listing = table(
        "Batch",
        *["Verdict"] * judged,
        *["Vendor"] * vendors,
        "Average",
        "Maximum",
        "At",
        text_columns=1 + judged + vendors,
    )
    if judged:
        listing.add_column("Why", overflow="fold")
    for batch, result in zip(batches, results, strict=True):
        figures = ["", "", ""]
        if result["angles"]:
            figures = [f"{result[name]['value']:.2f}" for name in ("average", "maximum")]
            figures.append(f"{result['maximum']['angle']}°" if len(result["angles"]) > 1 else "")
        verdict = [verdict_text(result) if result["verdict"] else ""] * judged
        # The figures are in the row already; a reason ends with its cause.
        why = [r.rpartition(": ")[2] if result["angles"] else r for r in result["reasons"][-1:]]
        theirs = [result.get("vendor_status", "")] * vendors
        listing.add_row(title_of(batch), *verdict, *theirs, *figures, *why)
    console.print(listing)
    counts = Counter(result["verdict"] or "without a verdict" for result in results)
    summary = ", ".join(f"{count} {verdict}" for verdict, count in counts.most_common())
    simulated = " (simulated)" * any(result["simulated"] for result in results)
    console.print(f"{len(results)} batches: {summary}{simulated}")
    if "without a verdict" in counts:
        console.print("Give --average and --maximum to get verdicts.")


def register(cli: typer.Typer) -> None:
    cli.command()(check)
