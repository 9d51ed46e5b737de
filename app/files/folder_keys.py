"""Idempotency keys for a watched folder's readings, the same whenever a file is read again."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from app.files.labelling import Filing
from app.files.recording import known_by_its_numbers, may_recur
from app.rules.schemas.inspections import NewInspection

_TIMES_KEPT = 5000
# Keys must stay as they were before these existed, and when the plant defines a field of its own.
_NOT_CONTENT: dict[str, Any] = {
    **dict.fromkeys(("timing", *Filing.model_fields), True),
    "reading": {"derived_from"},
}


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(list(map(str, parts))).encode()).hexdigest()[:40]


class _FirstSeen:
    """The times given to the readings of one file name, or of one part."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._in_use = 0
        try:
            self._times: dict[str, str] = dict(json.loads(path.read_bytes()))
        except (FileNotFoundError, ValueError):
            self._times = {}
        self._saved = dict(self._times)

    def time_of(self, identity: str, otherwise: datetime) -> str:
        self._in_use += 1
        self._times[identity] = self._times.pop(identity, otherwise.isoformat())
        return self._times[identity]

    def forget(self, identity: str) -> None:
        self._times.pop(identity, None)

    def save(self) -> None:
        if self._times == self._saved:
            return
        self._path.parent.mkdir(parents=True, exist_ok=True)
        unfinished = self._path.with_suffix(".tmp")
        with unfinished.open("w") as file:
            json.dump(dict(list(self._times.items())[-max(self._in_use, _TIMES_KEPT) :]), file)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(self._path)
        self._saved = dict(self._times)


class Keyring:
    """Keys come from each reading's content, so a file that grows repeats none of its rows.

    A reading without a time gets the file's. That changes as the file grows or is copied, so
    the first one is written down.
    """

    def __init__(self, notes_folder: Path, file_name: str) -> None:
        self._folder, self._file_name = notes_folder, file_name
        self._notes: dict[str, _FirstSeen] = {}
        self._may_recur: list[str] = []

    def keyed(
        self, inspections: Sequence[NewInspection], file_time: datetime
    ) -> list[tuple[str, NewInspection]]:
        seen: Counter[str] = Counter()
        keyed = []
        for new in inspections:
            content = _digest(new.model_dump_json(exclude_defaults=True, exclude=_NOT_CONTENT))
            seen[content] += 1
            identity = _digest(content, seen[content])
            if new.measured_at is None:
                # No file's name has a slash.
                scope = f"part/{new.part}" if known_by_its_numbers(new) else self._file_name
                first_seen = self._notes_on(scope).time_of(identity, file_time)
                if may_recur(new.reading):
                    self._may_recur.append(identity)
                new = new.model_copy(update={"measured_at": datetime.fromisoformat(first_seen)})
                identity = _digest(identity, scope, first_seen)
            keyed.append((f"file-{identity}", new))
        self._save()
        return keyed

    def file_is_done(self) -> None:
        for identity in self._may_recur:
            self._notes_on(self._file_name).forget(identity)
        self._save()

    def _notes_on(self, scope: str) -> _FirstSeen:
        if scope not in self._notes:
            self._notes[scope] = _FirstSeen(self._folder / f"{_digest(scope)}.json")
        return self._notes[scope]

    def _save(self) -> None:
        for notes in self._notes.values():
            notes.save()
