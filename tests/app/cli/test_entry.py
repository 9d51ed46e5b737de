"""Status 1 means that the paint failed, and nothing else. A command loads only what it uses."""

import os
import subprocess
import sys

import pytest
import typer
from typer.main import get_command

from app.cli import tree
from app.cli.main import build_cli
from tests.support.prerequisites import PROJECT_ROOT
from tests.support.processes import environment

CHECK = ["check", PROJECT_ROOT / "examples/master.csv", PROJECT_ROOT / "examples/batches.csv"]


def run_in(folder, *arguments, **streams):
    """What is in the folder hides what is installed."""
    command = [sys.executable, "-m", "paintqc", *arguments]
    return subprocess.run(
        command, cwd=folder, env=environment(), stderr=subprocess.PIPE, text=True, **streams
    )


@pytest.mark.parametrize("package", ["formulas", "app"])
def test_another_projects_package_of_our_name_exits_2_and_says_what_to_do(tmp_path, package):
    (tmp_path / package).mkdir()
    (tmp_path / package / "__init__.py").touch()
    (tmp_path / "other-1.dist-info").mkdir()
    (tmp_path / "other-1.dist-info/METADATA").write_text("Name: other\nVersion: 1\n")
    (tmp_path / "other-1.dist-info/RECORD").write_text(f"{package}/__init__.py,,\n")
    done = run_in(tmp_path, *CHECK)
    assert done.returncode == 2
    assert "virtual environment of its own" in done.stderr


@pytest.mark.parametrize("library", ["typer", "rich", "pydantic", "numpy"])
def test_a_broken_library_exits_2_with_its_error(tmp_path, library):
    (tmp_path / f"{library}.py").write_text("raise RuntimeError('half installed')")
    done = run_in(tmp_path, *CHECK)
    assert done.returncode == 2
    assert "half installed" in done.stderr


def test_a_closed_pipe_is_no_failed_paint(tmp_path):
    reading_end, writing_end = os.pipe()
    os.close(reading_end)
    done = run_in(tmp_path, *CHECK, "--json", stdout=writing_end)
    os.close(writing_end)
    assert done.returncode == 2


@pytest.mark.parametrize(
    ("raised", "status"),
    [
        (typer.Exit(1), 1),
        (typer.Abort(), 2),
        (SystemExit(1), 2),
        (SystemExit("a library gave up"), 2),
        (MemoryError(), 2),
        (BaseExceptionGroup("tasks", [GeneratorExit()]), 2),
    ],
    ids=repr,
)
def test_only_a_commands_own_answer_is_status_1(paintqc, monkeypatch, raised, status):
    def stop(*_arguments, **_options):
        raise raised

    monkeypatch.setattr("app.cli.file_options.read_options", stop)
    assert paintqc(*CHECK).status == status


def test_each_command_is_found_by_loading_one_module():
    for name in get_command(build_cli()).commands:
        [module] = tree.modules_for([name])
        assert name in get_command(tree.build([module])).commands


def test_a_misspelt_command_is_refused(paintqc):
    for word in ("chek", "__init__", "a.b", ""):
        assert "No such command" in paintqc(word).err
