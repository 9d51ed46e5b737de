from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.core.errors import BadInput
from app.core.shifts import ShiftPlan

BERLIN = ZoneInfo("Europe/Berlin")
THREE = ShiftPlan.parse("Night=22:00, Early = 6:00,Late=14:00", BERLIN)


def shift_at(text):
    moment = datetime.fromisoformat(text)
    [shift] = THREE.between(moment, moment)
    return shift


@pytest.mark.parametrize(
    ("moment", "name", "start", "hours"),
    [
        ("2026-01-15T05:59+01:00", "Night", "2026-01-14T21:00Z", 8),
        ("2026-01-15T06:00+01:00", "Early", "2026-01-15T05:00Z", 8),
        ("2026-07-15T23:30+02:00", "Night", "2026-07-15T20:00Z", 8),
        ("2026-03-29T04:00+02:00", "Night", "2026-03-28T21:00Z", 7),
        ("2026-10-25T02:30+01:00", "Night", "2026-10-24T20:00Z", 9),
    ],
)
def test_shifts_follow_the_plants_clock(moment, name, start, hours):
    shift = shift_at(moment)
    assert (shift.name, shift.start) == (name, datetime.fromisoformat(start))
    assert shift.end - shift.start == timedelta(hours=hours)


@given(
    st.sets(st.integers(0, 47), min_size=1, max_size=6),
    st.sampled_from(["Europe/Berlin", "Australia/Lord_Howe", "America/Santiago", "Asia/Kathmandu"]),
)
def test_shifts_cover_a_year_without_gap_or_overlap(half_hours, zone):
    text = ",".join(f"S{n}={n // 2}:{n % 2 * 30:02}" for n in half_hours)
    since, until = datetime(2026, 1, 1, tzinfo=UTC), datetime(2027, 1, 1, tzinfo=UTC)
    shifts = ShiftPlan.parse(text, ZoneInfo(zone)).between(since, until)
    assert shifts[0].start <= since < shifts[0].end
    assert shifts[-1].start <= until < shifts[-1].end
    assert all(a.start < a.end == b.start for a, b in pairwise(shifts))


@pytest.mark.parametrize(
    "text", ["Early", "A=24:00", "A=06:60", "A=6:00,B=06:00", "=6:00", "A=6:00,"]
)
def test_a_bad_setting_is_explained(text):
    with pytest.raises(BadInput, match=r"PAINTQC_SHIFTS: .* For example"):
        ShiftPlan.parse(text, BERLIN)
