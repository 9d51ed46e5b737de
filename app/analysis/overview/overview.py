"""The line now. No query here grows with the number of stored inspections."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Connection, bindparam, select

from app.analysis.overview.body_counts import (
    Trip,
    bodies_in_doubt,
    held_bodies,
    is_in_wrong_colour,
    trips_between,
)
from app.analysis.overview.counting import read_counts
from app.analysis.overview.schemas import (
    ColourOverview,
    LineState,
    Overview,
    RecentVerdict,
    StationOverview,
)
from app.analysis.overview.yields import Counts, grouped, of_colour, shift_yields, yield_of
from app.analysis.trends.alarms import AlarmQuery, DriftAlarm, list_alarms
from app.core.shifts import ShiftPlan
from app.records.fleet.stations import list_stations
from app.records.inspections.search import LATEST_FIRST, NOT_VOIDED
from app.records.inspections.store import inspections_by_id
from app.records.inspections.tables import IS_PRODUCTION, inspections
from app.rules.schemas.bodies import BodyVerdict
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.stations import Station
from app.scoring.result import Verdict
from app.standards.masters.tables import master_versions

_columns = inspections.c
_SHIFTS_SHOWN = 9
_LATEST_SHOWN = 10
_RECENT_PER_COLOUR = 10
_FAILS_THAT_MEAN_OUT = 3
_SILENCE_MEANS_IDLE = timedelta(hours=1)
# A reading dated further ahead than this must not stay the latest for good.
_CLOCK_SLACK = timedelta(minutes=10)
_STANDING = select(_columns.id).where(
    NOT_VOIDED, IS_PRODUCTION, _columns.measured_at < bindparam("until")
)
_LATEST = _STANDING.order_by(*LATEST_FIRST).limit(_LATEST_SHOWN)
_RECENT = (
    _STANDING.add_columns(*_columns["measured_at", "verdict", "marginal"])
    .where(_columns.master == bindparam("master"), _columns.measured_at >= bindparam("since"))
    .where(_columns.verdict != Verdict.INVALID)
    .order_by(*LATEST_FIRST)
    .limit(_RECENT_PER_COLOUR)
)
_NAME = (
    select(master_versions.c.name)
    .where(master_versions.c.code == bindparam("master"))
    .order_by(master_versions.c.version.desc())
    .limit(1)
)


def build_overview(connection: Connection, plan: ShiftPlan, now: datetime) -> Overview:
    day_start = plan.at(now - timedelta(days=1)).start
    shifts = plan.between(now - timedelta(days=_SHIFTS_SHOWN), now)[-_SHIFTS_SHOWN:]
    since = min(day_start, shifts[0].start)
    counts, up_to_date = read_counts(connection, plan, since, shifts[-1].end)
    day = {cell: n for cell, n in counts.items() if cell.shift_start >= day_start}
    shift = {cell: n for cell, n in counts.items() if cell.shift_start == shifts[-1].start}
    trips = trips_between(connection, since, shifts[-1].end)
    of_day = [trip for trip in trips if trip.first_measured_at >= day_start]

    alarms = list_alarms(connection, AlarmQuery(open=True, limit=1000)).items
    period = {"since": day_start, "until": now + _CLOCK_SLACK}
    colours = _colours(connection, shift, day, alarms, period, of_day, shifts[-1].start)
    latest_ids = connection.scalars(_LATEST, {"until": period["until"]}).all()
    latest = inspections_by_id(connection, latest_ids)
    last_measured_at = max((c.recent[0].measured_at for c in colours if c.recent), default=None)
    by_shift = shift_yields(counts, shifts, trips)
    held = held_bodies(connection, now, day_start)
    wrong_colour = any(is_in_wrong_colour(body, day_start) for body in held)
    return Overview(
        at=now,
        state=LineState.OUT_OF_COLOUR
        if wrong_colour
        else _line_state(colours, last_measured_at, now),
        simulated=any(cell.simulated for cell in counts)
        or any(each.simulated for each in latest.values()),
        up_to_date=up_to_date,
        last_measured_at=last_measured_at,
        shift=by_shift[-1],
        day=yield_of(day, of_day),
        day_start=day_start,
        shifts=by_shift,
        colours=colours,
        stations=_stations(connection, shift, day),
        alarms=alarms,
        held_bodies=held,
        in_doubt=bodies_in_doubt(connection),
        latest=[latest[each] for each in latest_ids],
    )


def _line_state(
    colours: Sequence[ColourOverview], last_measured_at: datetime | None, now: datetime
) -> LineState:
    """Trouble stays on show when measuring stops; good news does not."""
    if last_measured_at is None:
        return LineState.IDLE
    worst = colours[0].state
    if worst is LineState.IN_COLOUR and now - last_measured_at > _SILENCE_MEANS_IDLE:
        return LineState.IDLE
    return worst


def _colours(
    connection: Connection,
    shift: Counts,
    day: Counts,
    alarms: Sequence[DriftAlarm],
    period: dict[str, datetime],
    trips: Sequence[Trip],
    shift_start: datetime,
) -> list[ColourOverview]:
    in_shift, in_day = (grouped(counts, lambda cell: cell.master) for counts in (shift, day))
    recent = {code: _recent(connection, code, period) for code in sorted(in_day)}
    telling_ids = {code: _most_telling(verdicts) for code, verdicts in recent.items() if verdicts}
    telling = inspections_by_id(connection, telling_ids.values())
    colours = []
    for code, verdicts in recent.items():
        example = telling[telling_ids[code]] if verdicts else None
        alarm = next((alarm for alarm in alarms if alarm.master == code), None)
        own = of_colour(trips, code) or []
        state, reason = _colour_state(verdicts, example, alarm, own)
        angles = sorted(example.angles, key=lambda each: abs(each.angle - 45)) if example else []
        colours.append(
            ColourOverview(
                master=code,
                name=connection.execute(_NAME, {"master": code}).scalar_one(),
                lab=angles[0].master_lab if angles else None,
                state=state,
                reason=reason,
                recent=verdicts,
                shift=yield_of(
                    in_shift[code], [t for t in own if t.first_measured_at >= shift_start]
                ),
                day=yield_of(in_day[code], own),
            )
        )
    return sorted(colours, key=lambda colour: list(LineState).index(colour.state))


def _recent(connection: Connection, code: str, period: dict[str, datetime]) -> list[RecentVerdict]:
    return [
        RecentVerdict(inspection_id=id, measured_at=at, verdict=verdict, marginal=marginal)
        for id, at, verdict, marginal in connection.execute(_RECENT, {"master": code, **period})
    ]


def _most_telling(recent: Sequence[RecentVerdict]) -> int:
    """The latest fail, or else the latest pass."""
    return next((each for each in recent if each.verdict is Verdict.FAIL), recent[0]).inspection_id


def _colour_state(
    recent: Sequence[RecentVerdict],
    example: Inspection | None,
    alarm: DriftAlarm | None,
    trips: Sequence[Trip],
) -> tuple[LineState, str | None]:
    if example is None:
        return LineState.IDLE, None
    failed = [each.verdict is Verdict.FAIL for each in recent]
    if _means_out(failed):
        fails = sum(failed)
        which = f"{fails} of the last {len(recent)}" if fails > 1 else "The latest reading"
        return LineState.OUT_OF_COLOUR, ". ".join([f"{which} failed", *example.reasons[:1]])
    if trouble := _harmony_trouble(trips):
        return LineState.OUT_OF_COLOUR, trouble
    return (LineState.DRIFTING, alarm.message) if alarm else (LineState.IN_COLOUR, None)


def _harmony_trouble(trips: Sequence[Trip]) -> str | None:
    """Every reading may pass while neighbouring panels do not match."""
    judged = [trip for trip in trips if trip.verdict != BodyVerdict.INCOMPLETE]
    clashes = [trip.harmony_failed for trip in judged[:_RECENT_PER_COLOUR]]
    if not _means_out(clashes):
        return None
    count = sum(clashes)
    which = f"{count} of the last {len(clashes)} bodies" if count > 1 else "The latest body"
    return f"{which} failed on harmony: neighbouring panels do not match"


def _means_out(failed: Sequence[bool]) -> bool:
    """`failed` has the latest first."""
    return any(failed[:1]) or sum(failed) >= _FAILS_THAT_MEAN_OUT


def _stations(connection: Connection, shift: Counts, day: Counts) -> list[StationOverview]:
    known = {station.name: station for station in list_stations(connection).items}
    in_shift, in_day = (grouped(counts, lambda cell: cell.station) for counts in (shift, day))
    return [
        StationOverview(
            name=name or None,
            status=known.get(name),
            problems=_problems(known[name]) if name in known else [],
            shift=yield_of(in_shift[name]),
            day=yield_of(in_day[name]),
        )
        for name in sorted({*known, *in_day}, key=lambda name: (not name, name))
    ]


def _problems(station: Station) -> list[str]:
    problems = [] if station.online else ["Out of contact: its readings are not shown here"]
    if station.refused:
        problems.append(f"Readings that the server refused: {station.refused}")
    if station.set_aside:
        problems.append(f"Files that could not be read: {station.set_aside}")
    calibration = station.calibration.problems if station.calibration else []
    return [*problems, *station.faults, *calibration]
