"""Finding every template in the source, and bringing a catalogue up to date with them."""

import ast
import re
from collections.abc import Iterator
from html import unescape
from io import BytesIO
from pathlib import Path
from typing import Any

from babel.messages import Catalog
from babel.messages.extract import extract
from babel.messages.pofile import write_po

from app.station.languages.catalogues import keeps_figures, locale_of, read_catalogue

_ROOT = Path(__file__).parents[3]
_PAGE = _ROOT / "app" / "station" / "static"
_IN_MARKUP = re.compile(r'data-t(?:-[\w-]+)?="([^"]+)"')


def templates() -> list[str]:
    """Of `Phrase(...)` in Python, `t(...)` in the page's scripts, and `data-t` in its markup."""
    found = {unescape(each) for each in _IN_MARKUP.findall(_text(_PAGE / "operator.html"))}
    for file in _PAGE.rglob("*.js"):
        found.update(_in_script(file))
    for package in ("app", "drivers", "formulas"):
        for file in (_ROOT / package).rglob("*.py"):
            if "Phrase(" in (source := _text(file)):
                found.update(_in_python(source))
    # One that only joins its figures is the same in every language.
    return sorted(each for each in found if re.search(r"[^\W\d]", re.sub(r"\{\w+\}", "", each)))


def update_catalogue(file: Path, wanted: list[str]) -> list[str]:
    """Create or rewrite it with exactly these entries. Return those that lack a translation."""
    old = read_catalogue(file) if file.exists() else Catalog(header_comment="")
    new = Catalog(locale_of(file), header_comment=old.header_comment, fuzzy=False)
    lacking = []
    for template in wanted:
        entry = old.get(template)
        translation = str(entry.string or "") if entry else ""
        fuzzy = bool(entry and entry.fuzzy)
        notes = entry.user_comments if entry else ()
        added = new.add(template, translation, user_comments=notes)
        added.flags = {"fuzzy"} if fuzzy else set()
        if fuzzy or not translation or not keeps_figures(template, translation):
            lacking.append(template)
    entries = BytesIO()
    write_po(entries, new, width=0, omit_header=True)
    # Babel's own header holds the time of day and a made-up author.
    header = f'msgid ""\nmsgstr ""\n"Language: {new.locale}\\n"\n'
    header += '"Content-Type: text/plain; charset=UTF-8\\n"\n\n'
    text = f"{old.header_comment}\n{header}{entries.getvalue().decode()}"
    file.write_text(text.strip() + "\n", "utf-8", newline="\n")
    return lacking


def _text(file: Path) -> str:
    return file.read_text("utf-8")


def _in_script(file: Path) -> Iterator[str]:
    options: Any = {"template_string": True, "parse_template_string": True, "jsx": False}
    for _, template, *_ in extract(
        "javascript", BytesIO(file.read_bytes()), {"t": None}, (), options
    ):
        yield str(template)


def _in_python(source: str) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Call(func=ast.Name("Phrase"), args=[ast.Constant(str(template))]):
                yield template
