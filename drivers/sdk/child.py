"""The process that holds a vendor's library: `python child.py LIBRARY`.

It needs only the standard library, so that a Python of the other bitness can run it.
A request is a line of JSON, `[function, kind of result, arguments]`, and so is its reply.
An argument is an int, a text, or `[hex]` for a pointer to those bytes.
"""

import ctypes
import json
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from typing import Any, BinaryIO

# Gives the function of this name and kind of result, or raises AttributeError.
Find = Callable[[str, str], Callable[..., Any]]

_RESULTS = {
    "int": ctypes.c_int32,
    "bool": ctypes.c_bool,
    "float": ctypes.c_float,
    "text": ctypes.c_char_p,
}
# Follows every buffer, so that a library with larger structures is noticed and harms nothing.
_MARGIN = b"\xa5" * 4096


def load(path: str) -> Find:
    if sys.platform == "win32":
        # Its helper libraries and settings lie beside it.
        os.chdir(os.path.dirname(path))  # noqa: PTH120
        library = ctypes.WinDLL(path)
    else:
        library = ctypes.CDLL(path)

    def find(name: str, result: str) -> Callable[..., Any]:
        function = library[name]
        function.restype = _RESULTS[result]
        return function

    return find


def serve(load_library: Callable[[], Find]) -> None:
    """Make every call from this one thread, until the parent has gone."""
    _crash_quietly()
    # Ctrl-C reaches the whole terminal, but it is for the parent to say goodbye.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    incoming, replies = _private_pipes()
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()

    def reply(**fields: Any) -> None:
        replies.write(json.dumps(fields).encode() + b"\n")
        replies.flush()

    try:
        find = load_library()
    except OSError as error:
        reply(not_loaded=str(error), bits=8 * ctypes.sizeof(ctypes.c_void_p))
        return
    reply()
    while True:
        reply(**_call(find, *json.loads(requests.get())))


def _call(find: Find, name: str, kind: str, arguments: list[Any]) -> dict[str, Any]:
    try:
        function = find(name, kind)
    except AttributeError:
        return {"absent": True}
    passed = [_to_c(argument) for argument in arguments]
    try:
        result = function(*passed)
    except OSError as error:  # How ctypes reports an access violation on Windows.
        return {"crashed": str(error)}
    if kind == "text":
        result = (result or b"").decode("latin-1")
    buffers = [each.raw for each in passed if isinstance(each, ctypes.Array)]
    return {
        "result": result,
        "buffers": [raw[: -len(_MARGIN)].hex() for raw in buffers],
        "overran": not all(raw.endswith(_MARGIN) for raw in buffers),
    }


def _to_c(argument: Any) -> Any:
    if isinstance(argument, list):
        content = bytes.fromhex(argument[0]) + _MARGIN
        return ctypes.create_string_buffer(content, len(content))
    # Latin-1 hands the library's own texts back to it byte for byte.
    return argument.encode("latin-1") if isinstance(argument, str) else argument


def _private_pipes() -> tuple[BinaryIO, BinaryIO]:
    """A library that prints, or reads its input, must not touch the conversation."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return pipes


def _listen(incoming: BinaryIO, requests: "queue.SimpleQueue[bytes]") -> None:
    for line in incoming:
        requests.put(line)
    # Even from inside a call that hangs: an orphan would hold the instrument's port for good.
    os._exit(0)


def _crash_quietly() -> None:
    if sys.platform == "win32":
        # No dialog about a fault or a missing file, which would wait for a click.
        ctypes.windll.kernel32.SetErrorMode(0x0001 | 0x0002 | 0x8000)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


if __name__ == "__main__":
    serve(lambda: load(sys.argv[1]))
    os._exit(0)
