"""The manual's "Your first week", run as it is written."""

import json
import re
import shlex
import subprocess

import pytest

from app.web.first_steps import STEPS
from tests.support.prerequisites import PROJECT_ROOT, program
from tests.support.processes import command, environment, free_port

PAGE = (PROJECT_ROOT / "docs" / "first-week.md").read_text("utf-8")


def test_the_dashboards_checklist_has_the_pages_steps():
    numbered = re.findall(r"\d\. ([\w ]+)", " | ".join(re.findall(r"^## .*", PAGE, flags=re.M)))
    assert [title.strip().lower() for title in numbered] == [step.title.lower() for step in STEPS]


@pytest.mark.long
def test_its_commands_lead_from_an_empty_server_to_a_released_body(tmp_path):
    program("curl")
    blocks = re.findall(r"^```sh\n(.*?)^```$", PAGE, flags=re.M | re.S)
    script = "echo\n".join(blocks).replace("8000", "$ONE").replace("8100", "$OTHER")
    launcher = tmp_path / "paintqc"
    launcher.write_text(f'#!/bin/sh\nexec {shlex.join(command())} "$@"\n')
    launcher.chmod(0o755)
    variables = environment() | {"ONE": str(free_port()), "OTHER": str(free_port())}
    variables["PATH"] = f"{tmp_path}:{variables['PATH']}"
    done = subprocess.run(
        [program("bash"), "-euc", f"trap 'kill $(jobs -p); wait' EXIT\n{script}"],
        cwd=tmp_path,
        env=variables,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    assert "SIM-0001" in done.stdout.partition("Stored SILVER")[0]
    held, released = (
        json.loads(line[line.rindex('{"part":"VIN1","may_leave"') :])
        for line in done.stdout.splitlines()[-2:]
    )
    assert (held["verdict"], held["may_leave"], released["may_leave"]) == ("pass", False, True)
    assert [caution["kind"] for caution in held["cautions"]] == ["simulated"]
