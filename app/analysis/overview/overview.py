"""The line now. No query here grows with the number of stored inspections."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import Connection, bindparam, select

from app.analysis.overview.counting import read_counts
from app.analysis.overview.schemas import (
    ColourOverview,
    LineState,
    Overview,
    RecentVerdict,
    StationOverview,
)
from app.analysis.overview.yields import Counts, grouped, shift_yields, yield_of
from app.analysis.trends.alarms import AlarmQuery, DriftAlarm, list_alarms
from app.core.shifts import ShiftPlan
from app.records.bodies.store import list_bodies
from app.records.fleet.stations import list_stations
from app.records.inspections.search import LATEST_FIRST, NOT_VOIDED
from app.records.inspections.store import inspections_by_id
from app.records.inspections.tables import inspections
from app.rules.schemas.bodies import BodyQuery, BodySummary, BodyVerdict
from app.rules.schemas.inspections import Inspection
from app.rules.schemas.stations import Station
from app.scoring.result import Verdict
from app.standards.masters.tables import master_versions

_columns = inspections.c
_SHIFTS_SHOWN = 9
_LATEST_SHOWN = 10
_HELD_SHOWN = 5
_RECENT_PER_COLOUR = 10
_FAILS_THAT_MEAN_OUT = 3
_SILENCE_MEANS_IDLE = timedelta(hours=1)
# A reading dated further ahead than this must not stay the latest for good.
_CLOCK_SLACK = timedelta(minutes=10)
_STANDING = select(_columns.id).where(NOT_VOIDED, _columns.measured_at < bindparam("until"))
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

    alarms = list_alarms(connection, AlarmQuery(open=True, limit=1000)).items
    period = {"since": day_start, "until": now + _CLOCK_SLACK}
    colours = _colours(connection, shift, day, alarms, period)
    latest_ids = connection.scalars(_LATEST, {"until": period["until"]}).all()
    latest = inspections_by_id(connection, latest_ids)
    last_measured_at = max((c.recent[0].measured_at for c in colours if c.recent), default=None)
    by_shift = shift_yields(counts, shifts)
    return Overview(
        at=now,
        state=_line_state(colours, last_measured_at, now),
        simulated=any(cell.simulated for cell in counts)
        or any(each.simulated for each in latest.values()),
        up_to_date=up_to_date,
        last_measured_at=last_measured_at,
        shift=by_shift[-1],
        day=yield_of(day),
        day_start=day_start,
        shifts=by_shift,
        colours=colours,
        stations=_stations(connection, shift, day),
        alarms=alarms,
        held_bodies=_held_bodies(connection, day_start),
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
) -> list[ColourOverview]:
    in_shift, in_day = (grouped(counts, lambda cell: cell.master) for counts in (shift, day))
    recent = {code: _recent(connection, code, period) for code in sorted(in_day)}
    telling_ids = {code: _most_telling(verdicts) for code, verdicts in recent.items() if verdicts}
    telling = inspections_by_id(connection, telling_ids.values())
    colours = []
    for code, verdicts in recent.items():
        example = telling[telling_ids[code]] if verdicts else None
        alarm = next((alarm for alarm in alarms if alarm.master == code), None)
        state, reason = _colour_state(verdicts, example, alarm)
        angles = sorted(example.angles, key=lambda each: abs(each.angle - 45)) if example else []
        colours.append(
            ColourOverview(
                master=code,
                name=connection.execute(_NAME, {"master": code}).scalar_one(),
                lab=angles[0].master_lab if angles else None,
                state=state,
                reason=reason,
                recent=verdicts,
                shift=yield_of(in_shift[code]),
                day=yield_of(in_day[code]),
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
    recent: Sequence[RecentVerdict], example: Inspection | None, alarm: DriftAlarm | None
) -> tuple[LineState, str | None]:
    if example is None:
        return LineState.IDLE, None
    fails = sum(each.verdict is Verdict.FAIL for each in recent)
    if recent[0].verdict is Verdict.FAIL or fails >= _FAILS_THAT_MEAN_OUT:
        which = f"{fails} of the last {len(recent)}" if fails > 1 else "The latest reading"
        return LineState.OUT_OF_COLOUR, ". ".join([f"{which} failed", *example.reasons[:1]])
    return (LineState.DRIFTING, alarm.message) if alarm else (LineState.IN_COLOUR, None)


def _held_bodies(connection: Connection, since: datetime) -> list[BodySummary]:
    # Filtered here: were every failed body accepted, the database would search them all.
    failed = list_bodies(connection, BodyQuery(verdict=BodyVerdict.FAIL)).items
    held = [b for b in failed if not b.may_leave and b.measured_at and b.measured_at >= since]
    return held[:_HELD_SHOWN]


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
