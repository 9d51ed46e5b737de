"""What each program loads. import-linter holds the order of the wings."""

import subprocess
import sys

import pytest

from tests.support.prerequisites import PROJECT_ROOT


def loaded_by(code):
    script = f"{code}\nimport sys; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=PROJECT_ROOT, text=True)
    return set(output.split())


@pytest.mark.parametrize(
    ("code", "needed", "spared"),
    [
        ("import app.station.running", "fastapi", {"sqlalchemy", "app.web", "app.server"}),
        ("import paintqc", "paintqc", {"numpy", "pydantic", "httpx", "app"}),
        ("from paintqc import audi2000", "numpy", {"pydantic", "httpx", "app"}),
        ("from paintqc import *", "httpx", {"sqlalchemy", "fastapi"}),
    ],
)
def test_a_program_loads_only_what_it_uses(code, needed, spared):
    loaded = loaded_by(code)
    assert needed in loaded
    assert loaded.isdisjoint(spared)


def test_the_command_runs_as_a_module():
    command = [sys.executable, "-m", "paintqc", "--version"]
    assert subprocess.check_output(command, cwd=PROJECT_ROOT, text=True).startswith("paintqc 1.")
