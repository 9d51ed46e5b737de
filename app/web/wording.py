"""Messages in the words of the screen.

A refusal is written once, for the API and the command line too, so it names fields by their paths
and options by their flags. Every page shows it through here.
"""

import re
from collections.abc import Iterable, Mapping

from app.core.errors import FieldError
from app.scoring.tolerance import Quantity
from app.web import formats

# For a field that has no label on the page, and that the screens call otherwise.
_USUAL_LABELS = {
    "since": "From",
    "part": "Body",
    "batch": "Lot",
    "based_on": "The version being edited",
    "zone_masters": "Zones of another colour",
    "limits": "Further limits",
    "url": "URL",
}
_ROWS = {"zones": "Zone", "neighbours": "Pair", "limits": "Further limit"}
# Steps of a path that no screen shows: wrappers, and the branches of pydantic's unions.
_UNSEEN = re.compile(r"tolerance|position|body|query|str|float|int|constrained-.*|.*\[.*", re.I)
_PLAIN = {
    r"^Field required$": "must be filled in",
    r"^String should have at least 1 character$": "must be filled in",
    r"^Input should be a valid string$": "must be filled in",
    r"^Input should be a valid integer.*": "must be a whole number",
    r"^Input should be a (valid|finite) number.*": "must be a number, such as 1.5",
    r"^Input should be a valid boolean.*": "must be yes or no",
    r"^Input should be a valid (date|time).*": "must be a date, with all four digits of its year",
    r"^Input should be a valid URL.*": "must be a web address",
    r"^String should match pattern.*": "has a character that is not allowed here",
    r"^Extra inputs are not permitted$": "is not known on this page",
    r"^Input should be greater than or equal to": "must be at least",
    r"^Input should be less than or equal to": "must be at most",
    r"^Input should be greater than": "must be above",
    r"^Input should be less than": "must be below",
    r"^(List|Tuple|Value|Dictionary) should have (.*?) items? .*": r"must have \2",
    r"^(Input|String|Value|URL) should": "must",
}
# What is quoted is a user's own text, and stays.
_QUOTED = r"""(?P<quoted>(?<!\w)'[^']*'|"[^"]*"|“[^”]*”)"""
_FLAG = r"(?<![\w-])--(?P<flag>[a-z][a-z-]*)(?: [A-Z_=]{4,})?"
_TERMS = re.compile(rf"{_QUOTED}|{_FLAG}|(?<![\w./-])(?P<name>[a-z]+(?:_[a-z0-9]+)+)(?![\w/-])")
_ADVICE = re.compile(rf"{_QUOTED}|(?:[;.]|, or) [^;.'\"“]*?{_FLAG}[^;.:]*")
_SERVER_OPTIONS = {"opcua-port": "their OPC UA port"}


def label_of(path: str, labels: Mapping[str, str] | None = None) -> str:
    """What the screen calls a field. `labels` has the labels on the page, by field name."""
    labels = labels or {}
    steps = [step for step in path.split(".") if not _UNSEEN.fullmatch(step)] or [path]
    if len(steps) > 1 and steps[0] in _ROWS and steps[1].isdecimal():
        row = f"{_ROWS[steps[0]]} {int(steps[1]) + 1}"
        return f"{row}, {label_of('.'.join(steps[2:])).lower()}" if steps[2:] else row
    for end in range(len(steps), 0, -1):
        if label := labels.get(".".join(steps[:end])):
            return label.removesuffix(" (optional)")
    name = " ".join(step for step in steps if not step.isdecimal())
    words = re.sub(r"[_-]", " ", name)
    return _USUAL_LABELS.get(name) or words[:1].upper() + words[1:]


def plain(message: str, labels: Mapping[str, str] | None = None) -> str:
    """One message, without the validator's jargon, flags or names from the code."""
    known = labels or {}
    for pattern, words in _PLAIN.items():
        message = re.sub(pattern, words, message)

    def if_it_can_be_followed(advice: re.Match[str]) -> str:
        flag = advice["flag"]
        is_offered = not flag or flag.replace("-", "_") in known or flag in _SERVER_OPTIONS
        return advice[0] if is_offered else ""

    def in_words(term: re.Match[str]) -> str:
        if flag := term["flag"]:
            return _SERVER_OPTIONS.get(flag) or f"“{label_of(flag.replace('-', '_'), known)}”"
        if term["name"] in list(Quantity):
            return formats.quantity(Quantity(term["name"]))
        if term["name"] in known or term["name"] in _USUAL_LABELS:
            return f"“{label_of(term['name'], known)}”"
        return term[0]

    return _TERMS.sub(in_words, _ADVICE.sub(if_it_can_be_followed, message))


def in_screen_words(
    detail: str, errors: Iterable[FieldError] = (), labels: Mapping[str, str] | None = None
) -> str:
    """A whole refusal. `errors` are its complaints about single fields, which `detail` lists."""
    for error in errors:
        if error.field:
            worded = f"{label_of(error.field, labels)}: {plain(error.message, labels)}"
            detail = detail.replace(f"{error.field}: {error.message}", worded)
    return plain(detail, labels)
