"""A document of the server's, kept on disk for when the server is away."""

import json
import logging
import os
import threading
import time
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import BaseModel

from app.client import Client

Document = TypeVar("Document", bound=BaseModel)
log = logging.getLogger(__name__)


class Cached(Generic[Document]):
    def __init__(self, model: type[Document], path: str, file: Path) -> None:
        self._model, self._path, self._file = model, path, file
        self._turn = threading.Lock()
        self._asked_at = -1.0
        self._etag: str | None = None
        self.value = self._load()

    def refresh(self, client: Client) -> None:
        asked_at = time.perf_counter()
        changed = client.fetch_if_changed(self._path, self._etag)
        if changed is None:
            return
        document, etag = changed
        # A newer server may add fields.
        value = self._model.model_validate(document, extra="ignore")
        with self._turn:
            # Of two requests that overlap, the earlier may be answered later.
            if asked_at >= self._asked_at:
                self.value, self._asked_at = value, asked_at
                # Without an ETag it is fetched, and saved, again next time.
                self._etag = etag if self._save(document) else None

    def _load(self) -> Document | None:
        try:
            return self._model.model_validate_json(self._file.read_bytes(), extra="ignore")
        except FileNotFoundError:
            return None
        except (OSError, ValueError):
            log.warning("%s cannot be read; it will be fetched again.", self._file)
            return None

    def _save(self, document: object) -> bool:
        partial = self._file.with_suffix(".partial")
        try:
            with partial.open("wb") as file:
                file.write(json.dumps(document).encode())
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self._file)
        except OSError as error:
            log.warning("%s cannot be saved: %s", self._file, error)
            return False
        return True
