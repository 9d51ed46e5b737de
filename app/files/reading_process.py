"""The child process of `app.files.isolation`. It bounds its own memory and time."""

import ctypes
import faulthandler
import gc
import os
import pickle
import signal
import sys
import traceback
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

from app.core.errors import PaintQCError


def serve() -> None:
    """Read one file after another, until the parent has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A library that prints must not write into the answers.
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    answers.write(b"\n")
    answers.flush()
    gc.disable()
    with suppress(EOFError):
        while True:
            _read_one(requests, answers)
            # The older generations are the modules, and searching them takes longer than a file.
            gc.collect(0)


def _read_one(requests: IO[bytes], answers: IO[bytes]) -> None:
    most_bytes, most_s, read, data, arguments, options = _Unpickler(requests, answers).load()
    _limit_memory(most_bytes)
    # Its thread needs no interpreter lock, so it also ends a loop inside a library.
    faulthandler.dump_traceback_later(most_s, exit=True)
    try:
        answer = "returned", read(data, *arguments, **options)
    except MemoryError:
        os._exit(1)
    except Exception as error:
        if not isinstance(error, PaintQCError):
            error.add_note(traceback.format_exc())
        answer = "raised", error
    _send(answers, answer)
    faulthandler.cancel_dump_traceback_later()


def _send(answers: IO[bytes], message: object) -> None:
    pickle.dump(message, answers, pickle.HIGHEST_PROTOCOL)
    answers.flush()


class _Unpickler(pickle.Unpickler):
    def __init__(self, requests: IO[bytes], answers: IO[bytes]) -> None:
        super().__init__(requests)
        self._pipes = requests, answers

    def persistent_load(self, number: Any) -> Any:
        return cache(partial(_call_parent, *self._pipes, number))


def _call_parent(requests: IO[bytes], answers: IO[bytes], number: int, *given: object) -> Any:
    _send(answers, ("calls", (number, given)))
    kind, outcome = _Unpickler(requests, answers).load()
    if kind == "raised":
        raise outcome
    return outcome


if sys.platform == "win32":

    class _JobLimits(ctypes.Structure):
        """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of winnt.h."""

        _fields_ = (
            ("user_time_limits", ctypes.c_int64 * 2),
            ("flags", ctypes.c_uint32),
            ("working_set_sizes", ctypes.c_size_t * 2),
            ("active_process_limit", ctypes.c_uint32),
            ("affinity", ctypes.c_size_t),
            ("classes", ctypes.c_uint32 * 2),
            ("io_counters", ctypes.c_uint64 * 6),
            ("process_memory_limit", ctypes.c_size_t),
            ("other_memory_figures", ctypes.c_size_t * 3),
        )

    _EXTENDED_LIMITS, _LIMIT_PROCESS_MEMORY = 9, 0x100
    _kernel = ctypes.WinDLL("kernel32")
    _kernel.CreateJobObjectW.restype = _kernel.GetCurrentProcess.restype = ctypes.c_void_p

    @cache
    def _own_job() -> ctypes.c_void_p:
        job = ctypes.c_void_p(_kernel.CreateJobObjectW(None, None))
        _kernel.AssignProcessToJobObject(job, ctypes.c_void_p(_kernel.GetCurrentProcess()))
        return job

    def _limit_memory(most_bytes: int) -> None:
        wanted = _JobLimits(flags=_LIMIT_PROCESS_MEMORY, process_memory_limit=most_bytes)
        _kernel.SetInformationJobObject(
            _own_job(), _EXTENDED_LIMITS, ctypes.byref(wanted), ctypes.sizeof(wanted)
        )

else:
    import resource

    def _limit_memory(most_bytes: int) -> None:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        _, ceiling = resource.getrlimit(resource.RLIMIT_DATA)
        allowed = most_bytes if ceiling == resource.RLIM_INFINITY else min(most_bytes, ceiling)
        # macOS refuses a limit below what it has reserved.
        with suppress(ValueError):
            resource.setrlimit(resource.RLIMIT_DATA, (allowed, ceiling))
        # If the machine runs out first, Linux is to end this process and not its parent.
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_bytes(b"1000")
