"""JSON in which a repeated key is an error, where the standard parser keeps the last one."""

import json
from collections import Counter
from typing import Any

from app.core.errors import BadInput


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise BadInput(f"The key {key[:50]!a} is repeated in one JSON object; give it once.")
    return members


def parse_json(document: bytes | str) -> Any:
    try:
        return json.loads(document, object_pairs_hook=_without_repeats)
    except RecursionError:
        raise BadInput("The JSON is nested too deeply.") from None
    except ValueError as error:
        raise BadInput(f"Not valid JSON: {error}") from None
