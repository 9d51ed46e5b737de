"""Idempotency keys for a watched folder's readings, the same whenever a file is read again."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from app.inspections.schemas import NewInspection

_TIMES_KEPT = 5000


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(list(map(str, parts))).encode()).hexdigest()[:40]


class Keyring:
    """Keys come from each reading's content, so a file that grows repeats none of its rows.

    A reading without a time gets the file's. That changes as the file grows or is copied, so
    the first one is written down.
    """

    def __init__(self, notes_folder: Path, file_name: str) -> None:
        self._file_name = file_name
        self._path = notes_folder / f"{_digest(file_name)}.json"
        self._times: dict[str, str] = {}
        self._may_recur: list[str] = []

    def keyed(
        self, inspections: Sequence[NewInspection], file_time: datetime
    ) -> list[tuple[str, NewInspection]]:
        if any(new.measured_at is None for new in inspections):
            self._times = self._load()
        before = dict(self._times)
        seen: Counter[str] = Counter()
        keyed = []
        for new in inspections:
            content = _digest(new.model_dump_json(exclude_defaults=True))
            seen[content] += 1
            identity = _digest(content, seen[content])
            if new.measured_at is None:
                first_seen = self._times.pop(identity, file_time.isoformat())
                self._times[identity] = first_seen
                # Three rounded numbers can come again by chance; a spectrum or six angles cannot.
                if len(new.reading.lab or ()) == 1:
                    self._may_recur.append(identity)
                new = new.model_copy(update={"measured_at": datetime.fromisoformat(first_seen)})
                identity = _digest(identity, self._file_name, first_seen)
            keyed.append((f"file-{identity}", new))
        if self._times != before:
            self._save(len(inspections))
        return keyed

    def file_is_done(self) -> None:
        if self._may_recur:
            for identity in self._may_recur:
                self._times.pop(identity, None)
            self._save(0)

    def _load(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._path.read_bytes()))
        except (FileNotFoundError, ValueError):
            return {}

    def _save(self, in_use: int) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = self._path.with_suffix(".tmp")
        with unfinished.open("w") as file:
            json.dump(dict(list(self._times.items())[-max(in_use, _TIMES_KEPT) :]), file)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self._path)
