from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import quote

import typer

from app.cli.file_options import EncodingOption, StudyColumnOption
from app.cli.options import AsJson, Average, Maximum, Token
from app.cli.output import COULD_NOT_JUDGE, console, errors, print_json, table
from app.core.errors import BadInput

if TYPE_CHECKING:
    from app.analysis.learning.schemas import Learned, Proposal
    from app.client import Client

_TIMEOUT_S = 300


def learn(
    server: Annotated[str | None, typer.Option(help="The server's URL.")] = None,
    master: Annotated[str | None, typer.Option(help="Learn for this master.")] = None,
    profile: Annotated[str | None, typer.Option(help="Learn for this profile.")] = None,
    panel: Annotated[
        Path | None, typer.Option(help="Pairs with verdicts, in place of recorded judgements.")
    ] = None,
    average: Average = None,
    maximum: Maximum = None,
    formula: Annotated[
        str | None, typer.Option(help="Without a server, such as cmc:l=2. Default: audi2000.")
    ] = None,
    false_accept_cost: Annotated[
        float, typer.Option(help="How many false rejects a false accept is worth.")
    ] = 3.0,
    replay_days: Annotated[int, typer.Option(help="How far back the what-if replay goes.")] = 90,
    adopt: Annotated[
        bool, typer.Option("--adopt", help="Offer to store the proposal as a new version.")
    ] = False,
    column: StudyColumnOption = None,
    encoding: EncodingOption = None,
    token: Token = "",
    as_json: AsJson = False,
) -> None:
    """Propose k factors and limits from people's verdicts.

    Give --server with --master or --profile; or --panel with the present --average and --maximum.
    """
    from app.analysis.learning.schemas import Learned, LearningRequest
    from app.analysis.studies.schemas import StudyFile
    from app.client import Client

    asked: dict[str, object] = {
        "panel": panel and StudyFile.read(panel).stating(column or (), encoding),
        "false_accept_cost": false_accept_cost,
        "replay_days": replay_days,
    }
    own_tolerance = (average, maximum, formula) != (None, None, None)
    if server and (master or profile) and not own_tolerance:
        request = LearningRequest.model_validate(asked | {"master": master, "profile": profile})
        with Client(server, token, _TIMEOUT_S) as client:
            with errors.status("Learning"):
                answer = client.request("POST", "/studies/learn", request)
            learned = Learned.model_validate(answer, extra="ignore")
            _show(learned, as_json)
            if adopt and learned.proposal:
                _offer(client, learned, learned.proposal)
    elif panel and None not in (average, maximum) and not (server or master or profile or adopt):
        learned = _locally(asked, formula or "audi2000", {"average": average, "maximum": maximum})
        _show(learned, as_json)
    else:
        raise BadInput(
            "Give either --server with --master or --profile, "
            "or --panel with the present --average and --maximum."
        )
    if learned.proposal is None:
        raise typer.Exit(COULD_NOT_JUDGE)


def _locally(asked: dict[str, object], formula: str, limits: dict[str, float | None]) -> "Learned":
    from app.analysis.learning.learning import learn_from_panel
    from app.analysis.learning.schemas import LearningRequest
    from app.analysis.studies.formula_choice import choose

    choice = choose(formula)
    tolerance = {"formula": choice.formula, "parameters": choice.parameters, **limits}
    request = LearningRequest.model_validate(asked | {"tolerance": tolerance})
    with errors.status("Learning"):
        return learn_from_panel(request).learned


def _offer(client: "Client", learned: "Learned", proposal: "Proposal") -> None:
    name = learned.master or learned.profile or ""
    errors.print(f"Store this as a new version of {name}?")
    if not typer.confirm("Adopt", err=True):
        return
    path = f"/{'masters' if learned.master else 'profiles'}/{quote(name, safe='')}/versions"
    change = proposal.model_dump(mode="json", include={"tolerance", "comment"})
    stored = client.request("POST", path, change | {"based_on": learned.based_on})
    errors.print(f"Stored {name} as version {stored['version']}.")


def _show(learned: "Learned", as_json: bool) -> None:
    if as_json:
        print_json(learned.model_dump(mode="json"))
        return
    if learned.simulated:
        console.print("SIMULATED data: this says nothing about real eyes.", style="bold yellow")
    console.print(
        f"{learned.readings:,} judged readings: {learned.accepted_parts:,} parts accepted, "
        f"{learned.rejected_parts:,} rejected"
    )
    if learned.proposal and learned.present_errors:
        shown = table("", "Present", "Proposed")
        both = (learned.present, learned.proposal.tolerance)
        rates = (learned.present_errors, learned.proposal.errors)
        shown.add_row("kL : kC : kH", *(" : ".join(f"{k:g}" for k in t.k.as_tuple()) for t in both))
        shown.add_row("Average", *(f"{each.average:g}" for each in both))
        shown.add_row("Maximum", *(f"{each.maximum:g}" for each in both))
        shown.add_row("False accepts", *(each.false_accepts.summary() for each in rates))
        shown.add_row("False rejects", *(each.false_rejects.summary() for each in rates))
        console.print(shown)
        console.print("The proposal's errors are cross-validated. Intervals are 95 %.")
    if replay := learned.replay:
        console.print(
            f"Replay: {replay.changed:,} of {replay.inspections:,} verdicts would change."
        )
        for each in replay.transitions:
            if each.before != each.after:
                console.print(f"  {each.before} to {each.after}: {each.count:,}")
    for warning in learned.warnings:
        console.print(f"Warning: {warning}", soft_wrap=True)
    if learned.missing:
        console.print("No proposal. What is missing:", *learned.missing, sep="\n  ", soft_wrap=True)


def register(cli: typer.Typer) -> None:
    cli.command()(learn)
