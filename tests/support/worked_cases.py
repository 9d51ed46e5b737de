"""Four invented six-angle pairs, scored by a separate scalar calculation."""

import json
from pathlib import Path

WORKED_CASES = json.loads(Path(__file__).with_name("audi2000-worked-cases.json").read_text())
