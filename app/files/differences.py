"""Files of differences only: the batch's Lab is rebuilt from the master's."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import formulas
from app.files.drafts import Context, Draft, FileFault, quoted
from app.files.geometry import plain
from app.files.known_master import FindMaster, KnownMaster
from app.scoring.reading import DerivedFrom

if TYPE_CHECKING:
    from app.rules.schemas.masters import Master

# What rounding to two decimals can do to the chroma or hue of a grey.
_ROUNDING = 0.05


@dataclass(frozen=True)
class MasterHistory:
    """A stored master's latest version, and a way to get an earlier one by its number."""

    latest: "Master"
    version: Callable[[int], "Master"]


FindStored = Callable[[str], "MasterHistory | Master | None"]


def among_stored(find: FindStored, default: str | None) -> FindMaster:
    """Masters by their code. `default` is the user's, for a file that has no column for it."""
    known: dict[str, KnownMaster] = {}

    def find_master(named: str | None, standard: str | None) -> KnownMaster:
        if not (code := named or default or standard):
            raise FileFault("it holds differences only and names no master; give the master's code")
        if code not in known:
            if (master := find(code)) is None:
                raise FileFault(
                    f"it holds differences only, and there is no master {quoted(code)}; say which "
                    "it is with --standard THEIRS=OURS"
                )
            if isinstance(master, MasterHistory):
                known[code] = _known(master.latest, master.version)
            else:
                known[code] = _known(master, None)
        return known[code]

    return find_master


def _known(master: "Master", version: Callable[[int], "Master"] | None) -> KnownMaster:
    earlier = None
    if version and master.version > 1:
        earlier = cache(lambda: _known(version(master.version - 1), version))
    return KnownMaster(
        (master.code, master.name),
        master.readings,
        (master.tolerance.illuminant, master.tolerance.observer),
        stored=DerivedFrom(master=master.code, version=master.version),
        since=master.created_at,
        earlier=earlier,
    )


def master_for(named: str | None, theirs: str | None, context: Context) -> KnownMaster:
    """Differences from another colour would look just as small, so the names must agree."""
    if context.find_master is None:
        of = f" from {quoted(theirs)}" if theirs else ""
        raise FileFault(
            f"it holds only differences{of}, which are no colours without the master. Check or "
            "import it as batches, or read it with --against MASTER_FILE"
        )
    master = context.find_master(named, theirs)
    if theirs and plain(theirs) not in map(plain, master.names):
        raise FileFault(
            f"its differences are from the standard {quoted(theirs)}, but the master is "
            f"{quoted(master.names[0])}. If they are one panel, say so with --standard THEIRS=OURS"
        )
    return master


def rebuild(draft: Draft, master: KnownMaster, instrument_class: str, context: Context) -> None:
    """Put the batch's Lab in place of its differences."""
    options = context.options
    stated = draft.conditions[0] or options.illuminant, draft.conditions[1] or options.observer
    conditions = stated[0] or master.conditions[0], stated[1] or master.conditions[1]
    if None in stated:
        context.warn(
            "The file does not say which conditions its differences are for; the master's "
            f"{conditions[0]}/{conditions[1]}° was taken"
        )
    try:
        master_lab = master.lab(instrument_class, conditions)
    except formulas.ColourError as error:
        raise FileFault(f"its differences do not suit the master: {error}") from None
    if lacking := [f"{angle}°" for angle in draft.lab if angle not in master_lab]:
        raise draft.problem(f"it has differences at {', '.join(lacking)}, which the master lacks")
    draft.lab = {angle: _added(master_lab[angle], draft, angle) for angle in draft.lab}
    draft.conditions, draft.extras["derived"] = conditions, True
    draft.extras["derived_from"] = master.stored
    context.note(
        f"Lab was derived from the file's differences and the master {quoted(master.names[0])}"
    )


def _added(master: list[float], draft: Draft, angle: str) -> list[float]:
    (lightness, a, b), (delta_l, second, third) = master, draft.lab[angle]
    if draft.form == "dlab":
        return [lightness + delta_l, a + second, b + third]
    master_chroma = math.hypot(a, b)
    chroma = max(master_chroma + second, 0)
    # dH = 2 sqrt(C1 C2) sin(dh / 2) (ISO/CIE 11664-4)
    reach = 2 * math.sqrt(master_chroma * chroma)
    metric = draft.form == "dlch"
    hueless = master_chroma < _ROUNDING < chroma
    if (
        hueless
        or master_chroma + second < -_ROUNDING
        or (metric and abs(third) > reach + _ROUNDING)
    ):
        raise draft.problem(
            f"dC and dH at {angle}° give no colour from this master, whose chroma is "
            f"{master_chroma:.2f}; export da and db"
        )
    sine = max(-1, min(1, third / reach)) if reach else 0
    hue = math.atan2(b, a) + (2 * math.asin(sine) if metric else math.radians(third))
    return [lightness + delta_l, chroma * math.cos(hue), chroma * math.sin(hue)]
