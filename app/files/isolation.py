"""Reading a file in a child process, so that a crash, or no end of it, costs that file alone.

A server or station passes every file's reader through `isolated`. The child is kept for the next
file, as starting one takes far longer than reading a small file.
"""

import atexit
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from types import FunctionType
from typing import IO, Any, Concatenate, ParamSpec, TypeVar, cast

from app.core.errors import PaintQCError, TooLarge, Unavailable
from app.files import limits

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

_START = "import sys; sys.path[:] = sys.argv[1:]; import app.files.reading_process as p; p.serve()"
# Each thread of numpy's would take its share of the child's memory.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
_CACHED_FUNCTION = type(cache(len))
_TURN_WAIT_S = 120
# After a longer reading the child is ended, which gives its memory back.
_KEPT_AFTER_S = 3

# Two, so that a small file need not wait for a large one.
_turns = threading.BoundedSemaphore(2)
_idle: list["_Child"] = []


class ReadingStopped(TooLarge):
    """The file used up the child's memory or time, or made it crash."""


def isolated(
    name: str,
    read: Callable[Concatenate[bytes, _Arguments], _Result],
    data: bytes,
    /,
    *arguments: _Arguments.args,
    **options: _Arguments.kwargs,
) -> _Result:
    """What `read(data, ...)` returns or raises. Raises ReadingStopped, with the file's `name`.

    `read` is a module's function, and all else must pickle. Only a lambda, partial or nested
    function stays here: the child's call of it comes back, once for the same arguments.
    """
    if not _turns.acquire(timeout=_TURN_WAIT_S):
        raise Unavailable("Other files are being read; try again.")
    try:
        child = _idle_child() or _Child()
        try:
            kind, outcome = child.run(name, read, data, arguments, options)
        except BaseException:
            child.end()
            raise
        if child.took_s < _KEPT_AFTER_S and not _idle:
            _idle.append(child)
        else:
            child.end()
    finally:
        _turns.release()
    if kind == "raised":
        raise outcome
    return cast(_Result, outcome)


def _idle_child() -> "_Child | None":
    with suppress(IndexError):
        while not (child := _idle.pop()).is_alive():
            child.end()
        return child
    return None


@atexit.register
def _end_idle_children() -> None:
    while child := _idle_child():
        child.end()


class _Child:
    """The other end of `app.files.reading_process`."""

    def __init__(self) -> None:
        self.took_s = 0.0
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | _ONE_THREAD,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise Unavailable(f"The process that reads files cannot be started: {error}") from None
        self._requests = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)
        if not self._answers.read(1):
            self.end()
            raise Unavailable("The process that reads files ended as it started.")

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._requests, self._answers):
            with suppress(OSError):
                pipe.close()

    def run(
        self, name: str, read: object, data: bytes, arguments: object, options: object
    ) -> tuple[str, Any]:
        """Gives "returned" and the result, or "raised" and the error."""
        most_bytes, most_s = limits.reading_bytes(len(data)), limits.reading_seconds(len(data))
        began, kept_here = time.monotonic(), list[Callable[..., object]]()
        answer = self._exchange((most_bytes, most_s, read, data, arguments, options), kept_here)
        while answer and answer[0] == "calls":
            number, given = answer[1]
            try:
                reply = "returned", kept_here[number](*given)
            except PaintQCError as error:
                reply = "raised", error
            answer = self._exchange(reply, kept_here)
        self.took_s = time.monotonic() - began
        if answer:
            return answer
        if self._was_told_to_end():
            raise Unavailable(f"The reading of {name} was interrupted; try again.")
        raise ReadingStopped(
            f"{name}: it was still being read after {most_s:.0f} s; split it into smaller files"
            if self.took_s >= most_s
            else f"{name}: it is damaged, or unfolds to more than {most_bytes / 1e9:.1f} GB of "
            "memory; export it again, or split it into smaller files"
        )

    def _exchange(
        self, message: object, kept_here: list[Callable[..., object]]
    ) -> tuple[str, Any] | None:
        """None if the child has ended."""
        try:
            _Pickler(self._requests, kept_here).dump(message)
            self._requests.flush()
            answer: tuple[str, Any] = pickle.load(self._answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return answer

    def _was_told_to_end(self) -> bool:
        """A service manager stops all of a service's processes at once. No file is to blame."""
        with suppress(subprocess.TimeoutExpired):
            return self._process.wait(1) == -signal.SIGTERM
        return False


class _Pickler(pickle.Pickler):
    def __init__(self, file: IO[bytes], kept_here: list[Callable[..., object]]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._kept_here = kept_here

    def persistent_id(self, value: Any) -> int | None:
        is_local = isinstance(value, FunctionType) and "<" in value.__qualname__
        if not (is_local or type(value) in (partial, _CACHED_FUNCTION)):
            return None
        self._kept_here.append(value)
        return len(self._kept_here) - 1
