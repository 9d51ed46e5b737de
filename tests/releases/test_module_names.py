"""Every module of a release still imports under its name, with what it defined."""

import re
import subprocess
import sys
from importlib import import_module

import pytest

from app.moved import new_names
from tests.releases.record import RELEASES
from tests.support.prerequisites import PROJECT_ROOT

RECORDS = sorted((RELEASES / "modules").glob("*.json"))
LIST_WHAT_IS_GONE = """
import importlib, json, sys
for name, defined in json.load(open(sys.argv[1])).items():
    module = importlib.import_module(name)
    for each in defined:
        if not hasattr(module, each):
            print(name, each)
"""


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.stem)
def test_each_released_module_imports_with_its_names(record):
    # In a new process, so that no new name has been imported first.
    run = subprocess.run(
        [sys.executable, "-c", LIST_WHAT_IS_GONE, record],
        cwd=PROJECT_ROOT,
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stdout) == (0, ""), run.stderr


def test_an_old_name_is_the_same_thing_and_not_a_copy():
    assert import_module("app.lots.store") is import_module("app.records.lots.store")
    old, new = import_module("app.inspections.remarks"), import_module("app.rules.schemas.remarks")
    assert old.Decision is new.Decision


def test_an_old_name_leaves_the_new_folder_as_it_is():
    import_module("app.api.routing")
    assert import_module("app.foundation.api").routing is sys.modules["app.foundation.api.routing"]


def test_a_module_that_never_was_is_not_found():
    with pytest.raises(ModuleNotFoundError, match=r"'app\.lots\.nothing'"):
        import_module("app.lots.nothing")


def test_our_own_code_uses_only_the_new_names():
    used = set()
    for folder in ("app", "benchmarks", "migrations", "paintqc", "tests"):
        for file in (PROJECT_ROOT / folder).rglob("*.py"):
            source = file.read_text("utf-8")
            for module, names in re.findall(r"^ *from (app\S*) import (.+)", source, flags=re.M):
                used |= {module, *(f"{module}.{name}" for name in names.split(", "))}
            used |= set(re.findall(r"^ *import (app\S*)", source, flags=re.M))
    assert "app.rules.catalogue" in used
    assert [name for name in used if new_names(name)] == []
