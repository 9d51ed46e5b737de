"""A master panel is replaced, and not every class of instrument has measured the new one."""

import pytest

from tests.support.gate import ALL_RULES, Clock, Line
from tests.support.readings import grey_off_by, problem


def reading(instrument_class, off_by):
    return grey_off_by(off_by, instrument_class=instrument_class)


@pytest.fixture
def line(sqlite_api, monkeypatch):
    line = Line(sqlite_api, Clock(monkeypatch))
    line.set_rules(**ALL_RULES)
    line.change_master("GREY", reading=reading("handheld", 0))
    return line


def unconfirmed(line):
    return line.api.get("/masters/GREY").json().get("unconfirmed_classes", [])


# The limit on the average is 1.4, of which a third is 0.467.
@pytest.mark.parametrize(("off_by", "left"), [(0.2, []), (0.46, []), (0.47, ["handheld"])])
def test_only_a_change_beyond_noise_leaves_another_class_unconfirmed(line, off_by, left):
    line.change_master("GREY", reading=reading("multiangle", off_by))
    assert unconfirmed(line) == left


def test_a_class_stays_unconfirmed_until_it_is_measured_again(line):
    line.change_master("GREY", reading=reading("multiangle", 3))
    line.change_master("GREY", name="Greyer", reading=reading("handheld", 0))
    assert unconfirmed(line) == ["handheld"]
    line.change_master("GREY", reading=reading("handheld", 3))
    assert unconfirmed(line) == []


def test_both_classes_measured_at_once_need_no_confirming(line):
    line.change_master("GREY", readings=[reading("multiangle", 3), reading("handheld", 3)])
    assert unconfirmed(line) == []


def test_a_class_can_be_confirmed(line):
    line.change_master("GREY", reading=reading("multiangle", 3))
    slip = {"based_on": 3, "confirmed_classes": ["handhold"]}
    assert "handhold" in problem(line.api.post("/masters/GREY/versions", json=slip), 422)
    line.change_master("GREY", confirmed_classes=["handheld"])
    assert unconfirmed(line) == []


def test_the_catalogue_of_older_stations_is_without_the_new_field(line):
    line.change_master("GREY", reading=reading("multiangle", 3))
    assert "unconfirmed_classes" not in line.api.get("/catalogue").json()["masters"]["GREY"]
