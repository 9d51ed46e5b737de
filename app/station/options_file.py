"""A station's options from a TOML file, where no shell can spoil an instrument's address."""

import codecs
import tomllib
from collections.abc import Collection
from pathlib import Path, PureWindowsPath

from app.core.errors import BadInput
from app.files.folder_address import escaped, starting_from

_FOLDERS = ("spool", "languages")
_QUOTES_HELP = r"Put text in single quotes, as in spool = 'C:\paintqc\spool'."


def read_options(path: Path, known: Collection[str]) -> dict[str, str]:
    """Each option under its name in `known`, as the text that its flag would be given."""
    options = {}
    for written, value in _load(path).items():
        name = written.replace("-", "_")
        if name not in known or name in options:
            names = ", ".join(each.replace("_", "-") for each in known)
            raise BadInput(f"{path}: '{written}' is unknown or repeated. The options are {names}.")
        if name == "instrument" and isinstance(value, dict):
            options[name] = _address(path, value, known)
        else:
            options[name] = _text(path, written, value)
    # A service starts in a folder of the system's choosing.
    folders = {name: str(path.parent / options[name]) for name in _FOLDERS if name in options}
    if "instrument" in options:
        options["instrument"] = _instrument(path, options["instrument"])
    return options | folders


def _instrument(path: Path, written: str) -> str:
    if PureWindowsPath(written).anchor:
        raise BadInput(
            f"{path}: the instrument's address needs its driver in front, as in "
            r"'folder:C:\QC\exports' or 'multiangle:/dev/ttyUSB0'."
        )
    driver, _, address = written.partition(":")
    return f"folder:{starting_from(path.parent, address)}" if driver == "folder" else written


def _load(path: Path) -> dict[str, object]:
    try:
        content = path.read_bytes()
        # Notepad may begin a file with a byte order mark, and PowerShell writes UTF-16.
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(content.decode("utf-16" if is_wide else "utf-8-sig"))
    except OSError as error:
        raise BadInput(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise BadInput(f"{path} is in an unknown encoding. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise BadInput(f"{path} is not valid TOML: {error}. {_QUOTES_HELP}") from None


def _address(path: Path, table: dict[str, object], stations_own: Collection[str]) -> str:
    """DRIVER:ADDRESS?a=1&b=2 from the table [instrument], whose values need no escapes."""
    given = {name: _text(path, name, value) for name, value in table.items()}
    address = given.pop("address", None)
    if address is None:
        raise BadInput(f"{path}: [instrument] needs an address, such as 'multiangle:COM3'.")
    # The CS-2000 has an option `repeats` of its own.
    for name in given.keys() - {"repeats"}:
        if name.replace("-", "_") in stations_own:
            raise BadInput(f"{path}: '{name}' is the station's option. Put it above [instrument].")
    for name, value in given.items():
        # The question mark of a long Windows path, \\?\C:, begins no options.
        address += "&" if "?" in address.replace("\\\\?\\", "") else "?"
        address += f"{name}={escaped(value)}"
    return address


def _text(path: Path, name: str, value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float) or value == "":
        raise BadInput(f"{path}: '{name}' must be a text, a number, true or false.")
    # In double quotes, TOML reads the \t of C:\temp as a tab.
    if any(character < " " for character in str(value)):
        raise BadInput(f"{path}: '{name}' holds a control character. {_QUOTES_HELP}")
    return str(value)
