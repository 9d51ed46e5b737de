"""A program written against any release works with this one."""

import json
from copy import deepcopy

import pytest

from app.core.version import SOFTWARE_VERSION
from tests.releases import openapi_changes, signatures
from tests.releases.record import RELEASES, interfaces

CHECKS = {
    "openapi": openapi_changes.breaks,
    "station-openapi": openapi_changes.breaks,
    "commands": signatures.breaks,
    "python": signatures.breaks,
}


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return json.loads(json.dumps(interfaces(tmp_path_factory.mktemp("interfaces"))))


def test_this_version_is_recorded():
    assert (RELEASES / SOFTWARE_VERSION).is_dir(), "run python -m tests.releases.record"


@pytest.mark.parametrize("name", CHECKS)
def test_nothing_released_has_been_taken_away(release, today, name):
    assert CHECKS[name](json.loads((release / f"{name}.json").read_text()), today[name]) == []


@pytest.mark.parametrize(
    ("schema", "change", "found"),
    [
        ("NewInspection", lambda s: s["required"].append("zone"), "body.zone is now required"),
        ("NewInspection", lambda s: s["properties"].pop("part"), "body.part is gone"),
        ("NewInspection", lambda s: s["properties"]["batch"].update(maxLength=9), "takes less"),
        ("AngleResult", lambda s: s["properties"].pop("s_l"), "answer.angles[].s_l is gone"),
        ("AngleResult", lambda s: s["properties"]["angle"].update(type="string"), "another type"),
        ("Role", lambda s: s["enum"].remove("mes"), "body.role takes less"),
    ],
)
def test_a_break_in_the_api_is_noticed(today, schema, change, found):
    broken = deepcopy(today["openapi"])
    change(broken["components"]["schemas"][schema])
    assert any(found in each for each in openapi_changes.breaks(today["openapi"], broken))


def test_a_break_in_a_command_is_noticed(today):
    broken = deepcopy(today["commands"])
    del broken["paintqc demo"]
    broken["paintqc serve"]["named"].remove("--workers")
    broken["paintqc check"]["positional"].reverse()
    broken["paintqc read"]["required"].append("--scale")
    assert len(signatures.breaks(today["commands"], broken)) == 4
