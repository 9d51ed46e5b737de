"""The plant's time zone and shifts, and whether the overview shows the first-week list."""

import re
from functools import cache
from zoneinfo import available_timezones

from fastapi import Request, Response

from app.core.errors import BadInput
from app.core.schema import utc_now
from app.core.settings import Settings
from app.core.shifts import LONGEST_SHIFT_NAME, ShiftPlan
from app.foundation.api.dependencies import TheDatabase, TheSettings
from app.foundation.database.database import Database
from app.standards.plant_settings import store_settings
from app.web.editing import unless_changed
from app.web.first_steps import is_dismissed, set_dismissed
from app.web.forms import Form, Posted
from app.web.guard import Admin, Supervisor
from app.web.rendering import redirect, render
from app.web.routing import page_router

router = page_router()

_SPARE_ROWS = 2
_CLOCK_TIME = re.compile(r"([01][0-9]|2[0-3]):[0-5][0-9]")


@cache
def _time_zones() -> list[str]:
    """Those named after a place, whose summer time is known."""
    places = (name for name in available_timezones() if "/" in name and name[:4] != "Etc/")
    return ["UTC", *sorted(places)]


def _time_zone(form: Form) -> str:
    if (name := form.text("time_zone")) not in _time_zones():
        raise BadInput("Choose the plant's time zone from the list.")
    return name


def _shifts(form: Form) -> str:
    """In the form that `ShiftPlan.parse` reads."""
    names: dict[str, str] = {}
    for row in form.rows("shift", "name", "start"):
        name, start = row["name"].strip(), row["start"]
        if not (name or start):
            continue
        if not name or not _CLOCK_TIME.fullmatch(start):
            raise BadInput("Each shift needs a name, and the time at which it begins.")
        if "," in name or len(name) > LONGEST_SHIFT_NAME or not name.isprintable():
            raise BadInput(f"A shift's name has up to {LONGEST_SHIFT_NAME} letters, and no comma.")
        if start in names:
            raise BadInput(f"Two shifts begin at {start}.")
        names[start] = name
    if not names:
        raise BadInput("Name at least one shift. A single shift lasts the whole day.")
    return ",".join(f"{name}={start}" for start, name in sorted(names.items()))


def _show(request: Request, database: Database, settings: Settings, form: Form) -> Response:
    shifts = ShiftPlan.configured(settings).names_by_start.items()
    saved = [{"name": name, "start": f"{start:%H:%M}"} for start, name in shifts]
    with database.read() as connection:
        dismissed = is_dismissed(connection)
    return render(
        request,
        "plant.html",
        form=form
        if form.text("time_zone")
        else form.changed({"time_zone": settings.time_zone.key}),
        shifts=form.rows("shift", "name", "start")
        or [*saved, *[{"name": "", "start": ""}] * _SPARE_ROWS],
        from_environment=request.app.state.settings.model_fields_set,
        time_zones=sorted({*_time_zones(), settings.time_zone.key}),
        longest_name=LONGEST_SHIFT_NAME,
        now=utc_now(),
        dismissed=dismissed,
    )


@router.get("/plant")
def plant_page(request: Request, database: TheDatabase, settings: TheSettings) -> Response:
    return _show(request, database, settings, Form())


@router.post("/plant")
def save_settings(
    request: Request, form: Posted, caller: Admin, database: TheDatabase, settings: TheSettings
) -> Response:
    started_with: Settings = request.app.state.settings
    with form.catching():
        values = {
            name: read(form)
            for name, read in (("time_zone", _time_zone), ("shifts", _shifts))
            if name not in started_with.model_fields_set
        }
        with unless_changed(request, "plant", "settings.changed"), database.write() as connection:
            store_settings(connection, values, caller.name)
        return redirect(request, "/plant", "The time zone and shifts are saved.")
    return _show(request, database, settings, form)


@router.post("/plant/first-week")
def show_or_dismiss_first_week(
    request: Request, form: Posted, caller: Supervisor, database: TheDatabase
) -> Response:
    dismissed = bool(form.text("dismissed"))
    with database.write() as connection:
        set_dismissed(connection, dismissed, caller.name)
    notice = "The first-week list is dismissed. “Time and shifts” can bring it back."
    return redirect(request, "/", notice if dismissed else "")
