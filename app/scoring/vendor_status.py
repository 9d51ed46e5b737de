"""The status that a vendor's software gave a reading, beside our verdict."""

import re
import unicodedata

_PASSES = re.compile(
    r"pass(ed)?|p|ok(ay)?|i\.? ?o\.?|good|accept(ed)?|green|gut|bestanden|conforme|合格"
    r"|warn(ing|ung)?( (high|low))?|marginal|yellow"
)
_FAILS = re.compile(
    r"fail(ed)?( (high|low))?|f|n\.? ?ok|not ok|n\.? ?i\.? ?o\.?|ng|bad|reject(ed)?|red|schlecht"
    r"|nicht bestanden|fehler|(non|no) conforme|不合格"
)


def disagrees(vendor_status: str | None, verdict: str | None) -> bool:
    """A vendor's warning is a pass, as ours is. A word that we do not know says nothing."""
    opposite = {"pass": _FAILS, "fail": _PASSES}.get(verdict or "")
    word = unicodedata.normalize("NFKC", vendor_status or "").casefold().rstrip(".!")
    return bool(opposite and opposite.fullmatch(word))
