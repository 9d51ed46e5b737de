"""The integrator's page, run as it is written."""

import json
import re
import shlex
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing, suppress

from app.mes.feed.cloud_events import EVENT_TYPES
from tests.support.broker import PASSWORDS, Broker
from tests.support.prerequisites import PROJECT_ROOT, program
from tests.support.processes import ADMIN_TOKEN, Server, command, environment, free_port, wait_until
from tests.support.readings import add_master, add_token, inspect

PAGE = (PROJECT_ROOT / "docs/integrators/integration.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"^```(\w*)\n(.*?)^```$", PAGE, re.MULTILINE | re.DOTALL)


def verdicts_in(path):
    with closing(sqlite3.connect(path)) as mes, suppress(sqlite3.OperationalError):
        recorded = "SELECT verdict FROM handled WHERE type = 'paintqc.inspection.recorded'"
        return [verdict for (verdict,) in mes.execute(recorded)]


def test_the_page_lists_every_event_type():
    assert re.findall(r"^\| `(paintqc\.[a-z.]+)`", PAGE, re.MULTILINE) == EVENT_TYPES


def test_the_examples_run(tmp_path, sqlite_url):
    bash, _ = program("bash"), program("curl")
    with ExitStack() as running:
        broker = running.enter_context(Broker(tmp_path))
        server = running.enter_context(Server(tmp_path, sqlite_url, **broker.settings))
        api = running.enter_context(server.client())
        # The example's session, made beforehand so that an event is waiting in it.
        session = broker.sub_command("-t", "paintqc/plant/+/+", "-c", "-i", "mes", "-E")
        subprocess.run(session, check=True)
        add_master(api, "SILVER")
        variables = environment() | {
            "SERVER": server.url,
            "TOKEN": add_token(api, "mes"),
            "ADMIN_TOKEN": ADMIN_TOKEN,
            "RECEIVER": f"127.0.0.1:{free_port()}",
            "BROKER": f"127.0.0.1:{broker.port}",
            "MES_PASSWORD": PASSWORDS["mes"],
        }
        where = {"cwd": tmp_path, "env": variables}
        preamble = f'paintqc() {{ {shlex.join(command())} "$@"; }}\n'
        outputs = []
        for language, text in EXAMPLES:
            if language == "python":
                process = subprocess.Popen([sys.executable, "-c", text], **where)
                running.callback(process.wait)
                running.callback(process.kill)
            elif language == "json":
                assert json.loads(text).items() <= json.loads(outputs[-1]).items()
            else:
                assert language == "sh"
                script = [bash, "-euc", preamble + text]
                done = subprocess.run(script, capture_output=True, text=True, timeout=120, **where)
                assert done.returncode == 0, text + done.stderr
                outputs.append(done.stdout)

        inspect(api, master="SILVER", part="EXAMPLE0000000001")
        for name in ("followed.db", "received.db"):
            assert wait_until(lambda name=name: verdicts_in(tmp_path / name), name) == ["pass"]

    # Once from the feed, and once from the broker.
    assert sum('"subject":"SILVER"' in output for output in outputs) == 2
    for name in ("silver.dfq", "april.dfq"):
        assert (tmp_path / name).read_bytes().startswith(b"K0100 ")
