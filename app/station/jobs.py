"""What is to be measured, from a request and the cached catalogue."""

from dataclasses import dataclass

from app.core.errors import BadInput
from app.rules.catalogue import Catalogue
from app.rules.schemas.inspections import NewInspection
from app.rules.schemas.masters import Master
from app.rules.swatches import screen_colours
from app.scoring.reading import Reading
from app.scoring.tolerance import Tolerance
from app.station.schemas import Choices, Colour, MeasureRequest


@dataclass(frozen=True)
class Job:
    request: MeasureRequest
    master: str
    batch: str
    model: str | None
    tolerance: Tolerance

    def with_reading(self, reading: Reading) -> NewInspection:
        place = self.request.model_dump(include={"part", "zone", "profile"})
        return NewInspection(
            master=self.master, batch=self.batch, model=self.model, reading=reading, **place
        )


def job_for(catalogue: Catalogue, request: MeasureRequest) -> Job:
    """Raises BadInput for whatever the server would refuse, and for a colour not as ordered."""
    order = catalogue.orders.get(request.part or "")
    plan = catalogue.plans.get(order.model) if order else None
    zone = plan.spelling_of(request.zone) if plan else request.zone
    master = request.master or (order.master_for(zone) if order else None)
    batch = request.batch or (order.batch if order else None)
    if master is None or batch is None:
        lack = "the part's order names none" if order else "no order is known for this part"
        raise BadInput.at("batch" if master else "master", f"is needed, as {lack}")
    terms = catalogue.check(
        master, model=request.model, part=request.part, zone=request.zone, profile=request.profile
    )
    return Job(request, master, batch, terms.model, terms.tolerance)


def choices_in(catalogue: Catalogue) -> Choices:
    return Choices(
        colours=[_colour(master) for _, master in sorted(catalogue.masters.items())],
        plans={
            name: [zone.name for zone in plan.zones]
            for name, plan in sorted(catalogue.plans.items())
        },
    )


def _colour(master: Master) -> Colour:
    reading = master.readings[0]
    lab = reading.to_lab(reading.illuminant or "D65", reading.observer or 10)
    return Colour(code=master.code, name=master.name, swatch=screen_colours(lab.tolist()))
