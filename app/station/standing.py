"""Where a body stands, as a station tells it to its operator and its PLC."""

from collections.abc import Collection
from typing import Any, Literal

from pydantic import Field

from app.core.schema import Model, Sentence
from app.rules.schemas.bodies import Body, BodyVerdict, Outcome
from app.rules.schemas.gate import CautionKind
from app.rules.schemas.holds import Hold
from app.rules.schemas.plans import Position
from app.station.failure import Failure
from formulas.phrases import Phrase

# `unconfirmed`: it would be free to leave, for all that this station knows.
BodyState = Literal["measuring", "hold", "unconfirmed", "may-leave"]
_UNSEEN_READINGS = (
    CautionKind.UNSENT_READING,
    CautionKind.LOOK_ALIKE_PART,
    CautionKind.REORDERED,
    CautionKind.RESTORED,
)


class ZoneStanding(Model):
    name: str
    planned: bool
    dropped: bool = Field(False, description="It has left the plan, and the body is held for it.")
    position: Position | None
    verdict: Outcome
    marginal: bool
    reasons: list[Sentence]


class PairStanding(Model):
    zones: tuple[str, str]
    verdict: Outcome
    marginal: bool
    reasons: list[Sentence]


class BodyStanding(Model):
    part: str
    verdict: BodyVerdict
    may_leave: bool = Field(description="Never true while `provisional`.")
    reasons: list[Sentence]
    provisional: bool = Field(description="The server was not reached, or lacks a reading.")
    state: BodyState
    faults: list[Sentence] = Field(description="The reasons besides evidence that is yet to come.")
    holds: list[Hold] = Field([], description="The open ones, oldest first.")
    model: str | None
    master: str | None
    batch: str | None = Field(description="Of its latest reading; null if it has none.")
    zones: list[ZoneStanding]
    neighbours: list[PairStanding]
    to_measure: list[str]
    at_fault: list[str] = Field(description="Zones to measure again once it has been repaired.")
    failure: Failure | None = Field(None, description="The figures of its first fail or mismatch.")


def standing_of(
    body: Body, provisional: bool, dropped: Collection[str] = (), failure: Failure | None = None
) -> BodyStanding:
    """Only the server sees every reading and decision, so only its evidence lets a body leave."""
    zones = [
        ZoneStanding.model_validate(dict(zone, dropped=zone.name in dropped), extra="ignore")
        for zone in body.zones
        if zone.name
    ]
    planned = [zone.name for zone in zones if zone.planned or zone.dropped]
    to_measure = [name for name in body.to_measure if name in planned]
    obstacles = [] if body.may_leave else body.release_reasons
    lacking = {each.reason for each in body.findings if each.verdict is BodyVerdict.INCOMPLETE}
    state: BodyState = "measuring" if to_measure or not planned else "hold"
    if body.may_leave:
        state = "unconfirmed" if provisional else "may-leave"
    unseen = Phrase("Only the server can let it leave, once it has every reading")
    attempts = [each for zone in body.zones for each in zone.attempts if not each.voided]
    at_fault = set() if body.may_leave else _zones_at_fault(body)
    return BodyStanding(
        part=body.part,
        verdict=body.verdict,
        may_leave=state == "may-leave",
        reasons=[*obstacles, unseen] if provisional else body.release_reasons,
        provisional=provisional,
        state=state,
        faults=[reason for reason in obstacles if reason not in lacking],
        holds=body.holds,
        model=body.model,
        master=body.master,
        batch=max(attempts, key=lambda each: each.measured_at).batch if attempts else None,
        zones=zones,
        neighbours=[PairStanding.model_validate(p, from_attributes=True) for p in body.neighbours],
        to_measure=[] if body.may_leave else to_measure,
        at_fault=[name for name in planned if name in at_fault],
        failure=failure,
    )


def without_numbers(standing: BodyStanding, made_up: Collection[int]) -> BodyStanding:
    """The station numbers an unsent reading itself. On the server, that number is another's."""

    def cleaned(value: Any) -> Any:
        if isinstance(value, Phrase):
            figures = {name: cleaned(each) for name, each in value.figures.items()}
            if "nspection {id}" in value.template:
                unsent = [name for name in ("id", "real") if figures.get(name) in made_up]
                figures |= dict.fromkeys(unsent, Phrase("(unsent)"))
            return Phrase(value.template, **figures)
        if isinstance(value, Hold):
            known = [each for each in value.inspection_ids if each not in made_up]
            value = value.model_copy(update={"inspection_ids": known})
        if isinstance(value, Model):
            return value.model_copy(update={name: cleaned(each) for name, each in value})
        return [cleaned(each) for each in value] if isinstance(value, list) else value

    return cleaned(standing) if made_up else standing


def _zones_at_fault(body: Body) -> set[str | None]:
    doubted = {n for caution in body.cautions if caution.holds for n in caution.inspection_ids}
    failed = {z.name for z in body.zones if z.verdict is Outcome.FAIL or z.inspection_id in doubted}
    # These name their zones, but no reading of them.
    failed.update(z for hold in body.holds if hold.kind in _UNSEEN_READINGS for z in hold.zones)
    for pair in body.neighbours:
        # A zone that fails by itself explains the mismatch.
        if pair.verdict in (Outcome.FAIL, Outcome.INVALID):
            own_fail = any(z.name in pair.zones and z.verdict is Outcome.FAIL for z in body.zones)
            failed.update(() if own_fail else pair.zones)
    return failed
