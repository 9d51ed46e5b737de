"""node-opcua, the independent client, steered from a test."""

import json
import os
import subprocess
from contextlib import suppress

import pytest

from tests.support.npm import node_command
from tests.support.processes import wait_until

ENCRYPTED = "Basic256Sha256"


class Refused(Exception):
    pass


def start_node(script, folder, *arguments):
    """Its certificates go into the folder."""
    return subprocess.Popen(
        node_command("node-opcua", script, *arguments),
        env=os.environ | {"XDG_CONFIG_HOME": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


class Peer:
    def __init__(self, process):
        self._process, self._open = process, []

    def ask(self, command, **options):
        print(json.dumps({"command": command, **options}), file=self._process.stdin, flush=True)
        reply = json.loads(self._process.stdout.readline())
        if "error" in reply:
            raise Refused(reply["error"])
        return reply["value"]

    def connect(self, url, token=None, **options):
        self._open.append(Connection(self, self.ask("connect", url=url, token=token, **options)))
        return self._open[-1]

    def connect_when_up(self, url, token=None, **options):
        def attempt():
            with suppress(Refused):
                return self.connect(url, token, **options)

        return wait_until(attempt, url)

    def disconnect_all(self):
        while self._open:
            with suppress(Refused):
                self._open.pop().ask("disconnect")


class Connection:
    def __init__(self, peer, number):
        self._peer, self._number = peer, number

    def ask(self, command, **options):
        return self._peer.ask(command, connection=self._number, **options)

    def call(self, holder, method, *inputs, **options):
        return self.ask("call", object=own(holder), method=own(method), inputs=inputs, **options)

    def events(self, count):
        return wait_until(lambda: len(got := self.ask("events")) >= count and got, "the events")


def own(name):
    return f"ns=2;s={name}"


@pytest.fixture(scope="module")
def node_process(tmp_path_factory):
    with start_node("client.mjs", tmp_path_factory.mktemp("node-opcua")) as process:
        yield process
        process.kill()


@pytest.fixture
def peer(node_process):
    steered = Peer(node_process)
    yield steered
    steered.disconnect_all()
