"""What follows `folder:`: a path, then `?name=value&...`."""

import re
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from pydantic import ValidationError

from app.core.errors import BadInput
from app.files.labelling import Filing, Labels
from app.files.numbers import parse_number
from app.files.options import ReadOptions, Statements, load_mapping
from app.files.patterns import compiled
from app.rules.schemas.fields import QUERY_PREFIX

DEFAULT_SETTLE_S = 2.0
_OPTIONS = (
    "pattern",
    "files",
    "settle",
    "mapping",
    "purpose",
    *Labels.model_fields,
    *Statements.model_fields,
)
_LONG_WINDOWS_PATH = "\\\\?\\"


@dataclass(frozen=True)
class FolderAddress:
    path: Path
    options: ReadOptions
    defaults: Labels
    settle_s: float
    files: str
    pattern: str | None
    filing: Filing = field(default_factory=Filing)

    def wants(self, file_name: str) -> bool:
        return fnmatch(file_name.lower(), self.files.lower())

    def labels_for(self, path: Path) -> Labels:
        if self.pattern is None:
            return self.defaults
        expression = compiled(self.pattern)
        match = expression.fullmatch(path.stem) or expression.fullmatch(path.name)
        if match is None:
            raise BadInput(f"The file's name does not fit the pattern {self.pattern}")
        return _labels(self.defaults.model_dump() | match.groupdict())


def starting_from(base: Path, address: str) -> str:
    """The address, with a relative folder or mapping taken to lie in `base`."""

    def whole(path: str) -> str:
        is_relative = path and not path.startswith("~") and not PureWindowsPath(path).anchor
        return str(base / path) if is_relative else path

    path, query = _path_and_query(address)
    options = [
        name + equals + (escaped(whole(unquote(value))) if name == "mapping" else value)
        for name, equals, value in (option.partition("=") for option in query.split("&"))
    ]
    return whole(path) + ("?" + "&".join(options) if query else "")


def with_folder_advice(reason: str) -> str:
    """The reader's refusals name flags, which a station does not have."""
    flags = re.findall(r"(?<!\S)--([a-z]+(?:-[a-z]+)*)", reason)
    names = dict.fromkeys(flag.replace("-", "_") for flag in flags)
    ways = [
        "skip_broken=true" if name == "skip_broken" else f"{name}=..."
        for name in names
        if name in _OPTIONS
    ]
    if names.keys() & {"column", "angle", "standard"}:
        ways.append("mapping=FILE (from paintqc read --save-mapping)")
    if not ways:
        return reason
    return (
        f"{reason}\nA watched folder takes such options in its address, or under [instrument] in "
        f"the options file: {', '.join(ways)}. Then start again, and move the file back."
    )


def escaped(value: str) -> str:
    """An option's value as an address must hold it."""
    return value.replace("%", "%25").replace("&", "%26")


def _path_and_query(address: str) -> tuple[str, str]:
    prefix = _LONG_WINDOWS_PATH if address.startswith(_LONG_WINDOWS_PATH) else ""
    path, _, query = address.removeprefix(prefix).partition("?")
    return path and prefix + path, query


def parse_address(address: str) -> FolderAddress:
    path, query = _path_and_query(address)
    if not path:
        raise BadInput("Name the folder, as in folder:/srv/exports?master=LY7W.")
    given: dict[str, str] = {}
    # Not parse_qs: a plus sign in a lot or a path is a plus sign.
    for name, _, value in (option.partition("=") for option in query.split("&") if option):
        if not (name in _OPTIONS or name.startswith(QUERY_PREFIX)) or name in given or not value:
            raise BadInput(
                f"The folder option '{name}' is unknown, repeated or empty. "
                f"The options are {', '.join(_OPTIONS)} and {QUERY_PREFIX}NAME."
            )
        given[name] = unquote(value)
    settle_s = parse_number(given.get("settle", str(DEFAULT_SETTLE_S)))
    if settle_s is None or settle_s < 0:
        raise BadInput("The folder option 'settle' must be a number of seconds.")
    pattern, files = given.get("pattern"), given.get("files", "*")
    if pattern and not compiled(pattern).groups:
        files = pattern
        pattern = None
    mapping = load_mapping(Path(given["mapping"])) if "mapping" in given else ReadOptions()
    stated: dict[str, object] = {name: given.get(name) for name in Statements.model_fields}
    defaults = _labels({name: given.get(name) for name in Labels.model_fields})
    folder = Path(path).expanduser()
    options = mapping.overlaid(**stated)
    return FolderAddress(folder, options, defaults, settle_s, files, pattern, _filing(given))


def _filing(given: dict[str, str]) -> Filing:
    fields = {
        name.removeprefix(QUERY_PREFIX): value
        for name, value in given.items()
        if name.startswith(QUERY_PREFIX)
    }
    purpose = {"purpose": given["purpose"]} if "purpose" in given else {}
    try:
        return Filing.model_validate({"fields": fields, **purpose})
    except ValidationError as error:
        raise BadInput.from_validation(error.errors()) from None


def _labels(fields: dict[str, str | None]) -> Labels:
    try:
        return Labels.model_validate(fields)
    except ValidationError as error:
        raise BadInput.from_validation(error.errors()) from None
