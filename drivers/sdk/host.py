"""A vendor's library in a child process, so that a crash or a hang costs one reading."""

import json
import queue
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from drivers.call_log import call_log
from drivers.errors import InstrumentTimeout, LibraryCrashed, LibraryError
from drivers.sdk.loading import check_present, load_failure
from formulas.phrases import Phrase

# A bytearray is passed by pointer, and comes back as the library left it.
Argument = int | str | bytearray
Kind = Literal["int", "bool", "float", "text"]

_LEAST_START_S = 20.0
_KILL_WAIT_S = 5.0


class NoSuchFunction(LibraryError):
    pass


class Library:
    """Each `start`, such as after a crash or a hang, runs the next of `commands` as the child."""

    def __init__(self, commands: Iterator[Sequence[str]], path: Path, *, timeout_s: float) -> None:
        self._commands = commands
        self._path = path
        self.timeout_s = timeout_s
        self._child: subprocess.Popen[bytes] | None = None
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    @property
    def is_running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    def start(self) -> None:
        self.stop()
        check_present(self._path)
        call_log.debug("Loading %s", self._path)
        command = next(self._commands)
        try:
            self._child = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
            )
        except OSError as error:
            raise LibraryError(
                f"{command[0]} could not be started: {error.strerror}",
                "Give the full path of a Python as &python=PATH.",
            ) from error
        self._replies = queue.SimpleQueue()
        # Windows cannot wait on a pipe with a deadline, so a thread does the waiting.
        arguments = (self._child.stdout, self._replies)
        threading.Thread(target=_relay, args=arguments, name="library", daemon=True).start()
        hello = self._exchange(b"", self._path.name, max(self.timeout_s, _LEAST_START_S))
        if "not_loaded" in hello:
            self.stop()
            raise load_failure(self._path, hello["not_loaded"], hello["bits"])

    def call(
        self, name: str, *arguments: Argument, returns: Kind = "int", timeout_s: float | None = None
    ) -> Any:
        sent = [[each.hex()] if isinstance(each, bytearray) else each for each in arguments]
        call_log.debug("> %s%s", name, json.dumps(sent))
        request = json.dumps([name, returns, sent]).encode() + b"\n"
        reply = self._exchange(request, name, timeout_s or self.timeout_s)
        if reply.get("absent"):
            raise NoSuchFunction(
                Phrase("{path} has no function {name}", path=str(self._path), name=name),
                Phrase("Check that it is this instrument's library, from a current SDK."),
            )
        if reply["overran"]:
            raise LibraryError(
                Phrase("{name} wrote more than its structure should hold", name=name),
                report_remedy(),
            )
        buffers = (each for each in arguments if isinstance(each, bytearray))
        for buffer, content in zip(buffers, reply["buffers"], strict=True):
            buffer[:] = bytes.fromhex(content)
        return reply["result"]

    def stop(self) -> None:
        child, self._child = self._child, None
        if child is None:
            return
        child.kill()
        with suppress(OSError):
            assert child.stdin is not None
            child.stdin.close()
        # A process that is stuck in a device's driver may outlast even a kill.
        with suppress(subprocess.TimeoutExpired):
            child.wait(_KILL_WAIT_S)

    def _exchange(self, request: bytes, name: str, timeout_s: float) -> dict[str, Any]:
        try:
            return self._reply_to(request, name, timeout_s)
        except BaseException:
            # Ctrl-C too: a reply that came later would be taken for the next call's.
            self.stop()
            raise

    def _reply_to(self, request: bytes, name: str, timeout_s: float) -> dict[str, Any]:
        if self._child is None or self._child.stdin is None:
            raise _crashed(name)
        try:
            self._child.stdin.write(request)
            self._child.stdin.flush()
            line = self._replies.get(timeout=timeout_s)
            reply: dict[str, Any] = json.loads(line)
        except queue.Empty:
            call_log.debug("< no reply")
            raise InstrumentTimeout(
                Phrase(
                    "The instrument's library did not finish {name} within {seconds} s",
                    name=name,
                    seconds=timeout_s,
                )
            ) from None
        except (OSError, ValueError):
            call_log.debug("< the library's process has ended")
            raise _crashed(name) from None
        call_log.debug("< %s", line.decode().rstrip())
        if "crashed" in reply:
            raise _crashed(name)
        return reply


def report_remedy() -> str:
    return Phrase("Run `paintqc instruments test` with --log, and report it with that log.")


def _crashed(name: str) -> LibraryCrashed:
    return LibraryCrashed(Phrase("The instrument's library crashed in {name}", name=name))


def _relay(output: Any, replies: "queue.SimpleQueue[bytes]") -> None:
    with output:
        for line in output:
            replies.put(line)
    replies.put(b"")
