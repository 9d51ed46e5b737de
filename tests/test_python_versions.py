"""Which Pythons the project says that it supports, and which of them `make` picks."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import metadata

import pytest
from packaging.specifiers import SpecifierSet

from tests.support.prerequisites import PROJECT_ROOT, program

# This Python, which gives another version as its own and only notes a request for a venv.
DISGUISED = """#!{python} -S
import sys
sys.version_info = {version}
if sys.argv[1] == "-c":
    exec(sys.argv.pop(2))
print("Python %d.%d" % sys.version_info, *sys.argv[1:3])
"""


def test_readme_makefile_and_package_name_the_same_versions_as_colour_science():
    project = tomllib.loads((PROJECT_ROOT / "pyproject.toml").read_text())["project"]
    versions = [f"3.{minor}" for minor in range(30)]
    ours = list(SpecifierSet(project["requires-python"]).filter(versions))
    assert list(SpecifierSet(metadata("colour-science")["Requires-Python"]).filter(ours)) == ours
    assert f"SUPPORTED = {' '.join(ours)}\n" in (PROJECT_ROOT / "Makefile").read_text()
    assert f"Python {ours[0]} to {ours[-1]}" in (PROJECT_ROOT / "README.md").read_text("utf-8")


@pytest.mark.parametrize(
    ("installed", "arguments", "status", "words"),
    [
        ({"python3": 12, "python3.11": 11}, [], 0, "Python 3.12 -m venv"),
        ({"python3": 15, "python3.13": 13}, [], 0, "Python 3.13 -m venv"),
        ({"python3": 9, "python3.14": 14}, [], 0, "Python 3.14 -m venv"),
        ({"python3": 15, "python": 10}, [], 2, "needs Python 3.11 to 3.14, and found none"),
        ({"python3": 12, "mine": 15}, ["PYTHON=mine"], 2, "found none among: 'mine'"),
        ({"python3": 12, ".venv/bin/python": 15}, [], 2, r"\.venv has Python 3.15.* Delete \.venv"),
    ],
)
def test_make_finds_a_supported_python_or_says_which_are(
    tmp_path, installed, arguments, status, words
):
    for name, minor in installed.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(DISGUISED.format(python=sys.executable, version=(3, minor)))
        (tmp_path / name).chmod(0o755)
    command = [program("make"), "-f", PROJECT_ROOT / "Makefile", "venv", *arguments]
    done = subprocess.run(
        command, cwd=tmp_path, env={"PATH": str(tmp_path)}, capture_output=True, text=True
    )
    assert done.returncode == status
    assert re.search(words, done.stdout + done.stderr)
