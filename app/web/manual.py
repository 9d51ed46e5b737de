"""The manual: the Markdown files of `docs/`, which the wheel carries, as HTML.

A topic's address is its file's path, so the links between the files work unchanged.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from markupsafe import Markup

from app.core.errors import NotFound

_IN_THE_WHEEL = Path(__file__).parent / "docs"
_FOLDER = _IN_THE_WHEEL if _IN_THE_WHEEL.is_dir() else Path(__file__).parents[2] / "docs"
_CHAPTERS = {
    "": "Starting",
    "supervisors": "For supervisors",
    "line": "At the line",
    "files": "Files",
    "colour": "Colour science",
    "it": "For IT",
    "integrators": "For integrators",
    "developers": "For developers",
}
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


@dataclass(frozen=True)
class Topic:
    path: str
    title: str
    html: Markup
    # The anchor and the text of each main heading.
    sections: list[tuple[str, str]]


@cache
def _files() -> dict[str, Path]:
    found = sorted(path for path in _FOLDER.rglob("*") if path.suffix in (".md", ".png"))
    return {path.relative_to(_FOLDER).as_posix(): path for path in found}


def manual_file(path: str) -> Path:
    """Looked up among the known files, so no address can lead out of the manual."""
    if path not in _files():
        raise NotFound("The manual has no such topic.")
    return _files()[path]


@cache
def topic(path: str) -> Topic:
    tokens = _MARKDOWN.parse(manual_file(path).read_text(encoding="utf-8"))
    seen: Counter[str] = Counter()
    headings = []
    for opening, inline in pairwise(tokens):
        if opening.type == "heading_open":
            text = "".join(piece.content for piece in inline.children or ())
            # As code hosts make them, since the files are read there too.
            name = re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-")
            anchor = f"{name}-{seen[name]}" if seen[name] else name
            seen[name] += 1
            opening.attrSet("id", anchor)
            headings.append((opening.tag, anchor, text))
    # The first three tokens are the title, which the page shows itself.
    html = _MARKDOWN.renderer.render(tokens[3:], _MARKDOWN.options, {})
    sections = [(anchor, text) for tag, anchor, text in headings if tag == "h2"]
    return Topic(path, headings[0][2], Markup(html), sections)


def contents() -> dict[str, list[Topic]]:
    """The topics by chapter."""
    chapters: dict[str, list[Topic]] = {title: [] for title in _CHAPTERS.values()}
    for path in _files():
        if path.endswith(".md"):
            folder = path.rpartition("/")[0]
            chapters.setdefault(_CHAPTERS.get(folder, folder), []).append(topic(path))
    return chapters
