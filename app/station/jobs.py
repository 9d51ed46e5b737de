"""What is to be measured, from a request and the cached catalogue."""

from app.catalogue.catalogue import Catalogue
from app.core.errors import BadInput
from app.core.schema import Model
from app.inspections.schemas import NewInspection
from app.scoring.reading import Reading
from app.station.schemas import MeasureRequest


class Job(Model):
    master: str
    batch: str
    model: str | None
    part: str | None
    zone: str | None

    def with_reading(self, reading: Reading) -> NewInspection:
        return NewInspection(**dict(self), reading=reading)


def job_for(catalogue: Catalogue, request: MeasureRequest) -> Job:
    for field in ("master", "batch"):
        if getattr(request, field) is None:
            raise BadInput.at(field, "is needed")
    if request.master not in catalogue.masters:
        raise BadInput.at("master", f"there is no master with the code '{request.master}'")
    return Job(**request.model_dump(include=set(Job.model_fields)))
