"""Static files, compressed once and cached for good: their addresses change with their content."""

import gzip
import hashlib
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, Request, Response

from app.core.errors import NotFound

_FOLDER = Path(__file__).parent / "static"
_MEDIA_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

router = APIRouter(include_in_schema=False)


@cache
def _files() -> dict[str, Path]:
    files = {path.name: path for path in _FOLDER.iterdir() if path.suffix in _MEDIA_TYPES}
    # Located without importing it: only the bundle is of use here.
    plotly = find_spec("plotly")
    if plotly is None or plotly.origin is None:
        raise ModuleNotFoundError("plotly is not installed")
    return files | {"plotly.js": Path(plotly.origin).parent / "package_data" / "plotly.min.js"}


@dataclass(frozen=True)
class _Edition:
    path: Path
    modified_ns: int


def _edition(name: str) -> _Edition:
    path = _files().get(name)
    if path is None:
        raise NotFound("There is no such file.")
    return _Edition(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=128)
def _version(edition: _Edition) -> str:
    return hashlib.sha256(edition.path.read_bytes()).hexdigest()[:12]


@lru_cache(maxsize=128)
def _compressed(edition: _Edition) -> bytes:
    return gzip.compress(edition.path.read_bytes(), compresslevel=6, mtime=0)


def static_url(name: str) -> str:
    return f"/static/{name}?v={_version(_edition(name))}"


@router.get("/static/{name}")
def static_file(request: Request, name: str, v: str = "") -> Response:
    edition = _edition(name)
    current = v == _version(edition)
    headers = {
        "Cache-Control": "public, max-age=31536000, immutable" if current else "no-cache",
        "Vary": "Accept-Encoding",
        "X-Content-Type-Options": "nosniff",
    }
    media_type = _MEDIA_TYPES[edition.path.suffix]
    if "gzip" in request.headers.get("accept-encoding", ""):
        headers["Content-Encoding"] = "gzip"
        return Response(_compressed(edition), headers=headers, media_type=media_type)
    return Response(edition.path.read_bytes(), headers=headers, media_type=media_type)
