"""Reading the catalogues: ours, and a plant's own, whose entries go before ours."""

import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from babel import Locale, UnknownLocaleError
from babel.core import get_global, parse_locale
from babel.messages import Catalog
from babel.messages.pofile import PoFileError, read_po

from app.core.errors import BadInput
from app.core.schema import Model

OURS = Path(__file__).parent
_FIGURE = re.compile(r"\{(\w+)\}")
log = logging.getLogger(__name__)


class Language(Model):
    # In that language itself.
    name: str
    # From the English template to its translation.
    words: dict[str, str]


def load_languages(
    plants_folder: Path | None = None, needed: str | None = None
) -> dict[str, Language]:
    """By tag, such as `de` or `pt-BR`. A regional catalogue adds to its language's.

    It does not add to one in another script, as Traditional Chinese is to our Simplified.
    """
    if plants_folder and not plants_folder.is_dir():
        raise BadInput(f"The folder of catalogues {plants_folder} does not exist.")
    words: dict[Locale, dict[str, str]] = {Locale("en"): {}}
    for folder in filter(None, (OURS, plants_folder)):
        for file in sorted(folder.glob("*.po")):
            words.setdefault(locale_of(file), {}).update(_usable_entries(file))
    languages = {
        str(locale).replace("_", "-"): Language(
            name=locale.display_name or str(locale),
            words=_general_words(locale, words) | own,
        )
        for locale, own in words.items()
    }
    if needed and not closest_language([needed], languages):
        raise BadInput.at("language", f"must be one of {', '.join(languages)}")
    return languages


def closest_language(wishes: Iterable[str], tags: Iterable[str]) -> str | None:
    """The tag for the first wish that has one in its language and script: `zh` for `zh-CN`."""
    offered = {tag: _subtags(tag) for tag in tags}
    for wish in wishes:
        try:
            writing, region = _subtags(wish)
        except ValueError:
            continue
        regions = {its: tag for tag, (written, its) in offered.items() if written == writing}
        if regions:
            return regions.get(region) or regions.get(None) or min(regions.values())
    return None


def _subtags(tag: str) -> tuple[tuple[str, str | None], str | None]:
    """Its language and script, and its region. The script is the likely one if it names none."""
    language, region, script, *_ = parse_locale(tag.replace("-", "_"))
    likely = get_global("likely_subtags")
    full = likely.get(f"{language}_{region}") or likely.get(language) or language
    return (language, script or parse_locale(full)[2]), region


def _general_words(locale: Locale, words: dict[Locale, dict[str, str]]) -> dict[str, str]:
    is_same_script = closest_language([str(locale)], [locale.language])
    return words.get(Locale(locale.language), {}) if is_same_script else {}


def locale_of(file: Path) -> Locale:
    try:
        return Locale.parse(file.stem.replace("-", "_"))
    except (ValueError, UnknownLocaleError):
        raise BadInput(f"Name {file} after its language, such as fr.po or pt_BR.po.") from None


def read_catalogue(file: Path) -> Catalog:
    try:
        # Windows' editors may begin a file with a byte order mark.
        lines = file.read_text("utf-8-sig").splitlines()
        return read_po(lines, locale_of(file), abort_invalid=True)
    except (OSError, ValueError, PoFileError) as error:
        raise BadInput(f"{file} is not a gettext catalogue in UTF-8: {error}") from None


def keeps_figures(template: str, translation: str) -> bool:
    return set(_FIGURE.findall(template)) == set(_FIGURE.findall(translation))


def _usable_entries(file: Path) -> Iterator[tuple[str, str]]:
    for entry in read_catalogue(file):
        template, translation = str(entry.id), str(entry.string or "")
        if not template or not translation or entry.fuzzy:
            continue
        if keeps_figures(template, translation):
            yield template, translation
        else:
            log.warning("%s: '%s' is passed over, as its {figures} differ.", file, translation)
