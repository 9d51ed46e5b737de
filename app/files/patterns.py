"""Labels out of a file's name or a job's text, by a pattern such as `{part} {model} *`."""

import re
from functools import lru_cache

from app.core.errors import BadInput

NAMES = ("master", "batch", "model", "part", "zone")
_ALSO = {"colour": "master", "color": "master"}
_FIELD = re.compile(r"\{(\w+)(?::([1-9]\d?))?\}")


@lru_cache(maxsize=64)
def compiled(pattern: str) -> re.Pattern[str]:
    """Raises BadInput. `{part:7}` takes exactly seven characters."""
    runs, unused = [""], set(NAMES)
    for piece in re.split(r"(\{[^{}]*\}|\*)", pattern):
        field = _FIELD.fullmatch(piece)
        if piece == "*":
            runs.append(".*?")
        elif not piece.startswith("{"):
            runs[-1] += re.escape(piece)
        elif field and (name := _ALSO.get(field[1], field[1])) in unused:
            unused.remove(name)
            if field[2]:
                runs[-1] += f"(?P<{name}>.{{{field[2]}}})"
            else:
                runs.append(f"(?P<{name}>.+?)")
        else:
            names = ", ".join(f"{{{name}}}" for name in NAMES)
            raise BadInput(f"A pattern may hold * and each of {names} once, but not {piece}.")
    # The first fit of each run is the best one, so no text can make the search go back.
    return re.compile("".join(f"(?>{run})" for run in runs[:-1]) + runs[-1], re.IGNORECASE)
