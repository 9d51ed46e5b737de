from collections.abc import Callable
from datetime import date, datetime, time
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationError, WrapValidator

from app.core.errors import BadInput
from app.core.schema import Model, Name, Time
from app.records.inspections.search import InspectionFilter
from app.scoring.examples import MASTER_CODE


def _time_or_day(given: object, parse: Callable[[object], date]) -> date:
    try:
        moment = parse(given)
    except ValidationError:
        moment = date.min
    if not 1970 <= moment.year < 2200:
        raise ValueError("must be like 2026-04-23 or 2026-04-23T06:00:00+02:00, from 1970 to 2199")
    return moment


TimeOrDay = Annotated[Time | date, WrapValidator(_time_or_day)]
_OR_DAY = "A date means the start of that day in the plant's time zone."


class DfqQuery(Model):
    master: Name = Field(description="The colour's code.", examples=[MASTER_CODE])
    since: TimeOrDay | None = Field(None, description=f"Measured at or after this. {_OR_DAY}")
    until: TimeOrDay | None = Field(None, description=f"Measured before this. {_OR_DAY}")
    simulated: bool | None = Field(None, description="Default: both, in separate parts.")

    def as_filter(self, zone: ZoneInfo) -> InspectionFilter:
        since, until = _moment(self.since, zone), _moment(self.until, zone)
        if since and until and until <= since:
            raise BadInput.at("until", "must be later than since; it is itself left out")
        return InspectionFilter(
            master=self.master, since=since, until=until, simulated=self.simulated
        )


def _moment(given: date | None, zone: ZoneInfo) -> datetime | None:
    if given is None or isinstance(given, datetime):
        return given
    return datetime.combine(given, time(), zone)
