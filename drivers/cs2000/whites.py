"""The white plaque's radiance, kept for each instrument and angle until it expires."""

import json
import os
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import numpy as np

from drivers.cs2000.protocol import Conditions
from drivers.errors import InstrumentError
from drivers.paint.panel import Floats
from formulas.phrases import Phrase

DEFAULT_LIFETIME_MINUTES = 60.0


class Exposure(NamedTuple):
    radiance: Floats
    # Empty in a white that an earlier release kept.
    conditions: Conditions


class Whites:
    """Kept in `folder`, or without one in memory. A white that cannot be trusted is not there."""

    def __init__(
        self,
        folder: Path | None = None,
        lifetime_s: float = DEFAULT_LIFETIME_MINUTES * 60,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._folder = folder
        self._lifetime_s = lifetime_s
        self._clock = clock
        self._in_memory: dict[str, bytes] = {}

    def get(self, serial: str, angle: int) -> Floats | None:
        white = self.find(serial, angle)
        return white.radiance if white else None

    def find(self, serial: str, angle: int) -> Exposure | None:
        name = _name(serial, angle)
        try:
            stored = (self._folder / name).read_bytes() if self._folder else self._in_memory[name]
        except (OSError, KeyError):
            return None
        checksum, _, body = stored.partition(b"\n")
        if checksum != _checksum(name, body):
            return None
        white = json.loads(body)
        # A white from the future means that the clock was set back: its age is unknown.
        if not 0 <= self._clock() - white["measured_at"] <= self._lifetime_s:
            return None
        return Exposure(np.array(white["radiance"], np.float64), tuple(white.get("conditions", ())))

    def keep(self, serial: str, angle: int, radiance: Floats, conditions: Conditions = ()) -> None:
        name = _name(serial, angle)
        body = json.dumps(
            {"measured_at": self._clock(), "conditions": conditions, "radiance": radiance.tolist()}
        ).encode()
        stored = _checksum(name, body) + b"\n" + body
        if self._folder is None:
            self._in_memory[name] = stored
            return
        with self._changing_the_folder():
            self._folder.mkdir(parents=True, exist_ok=True)
            _write_atomically(self._folder / name, stored)

    def forget(self, serial: str, angle: int) -> None:
        self._in_memory.pop(_name(serial, angle), None)
        if self._folder is not None:
            with self._changing_the_folder():
                (self._folder / _name(serial, angle)).unlink(missing_ok=True)

    @contextmanager
    def _changing_the_folder(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InstrumentError(
                Phrase(
                    "Whites cannot be kept in {folder}: {why}",
                    folder=self._folder,
                    why=error.strerror,
                ),
                Phrase("Make that folder writable, or choose another, and measure again."),
                code="state-not-writable",
            ) from error


def _name(serial: str, angle: int) -> str:
    return f"cs2000-{serial}-45as{angle}.white"


def _checksum(name: str, body: bytes) -> bytes:
    # With the name in it, a file copied to another angle or instrument does not count.
    return b"%08X" % zlib.crc32(name.encode() + body)


def _write_atomically(path: Path, content: bytes) -> None:
    draft = path.with_suffix(f".{uuid4().hex}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink(missing_ok=True)
