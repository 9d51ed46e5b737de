"""Whether a reading of few angles comes from an instrument that has few, or has lost some."""

from collections import defaultdict
from collections.abc import Iterable

from app.files.drafts import Context, Draft
from app.files.geometry import UNKNOWN, plain
from app.scoring.reading import MULTIANGLE


class AngleSets:
    """A reading should have the angles of its table's header, and those of its fellows."""

    def __init__(self, drafts: Iterable[Draft], context: Context) -> None:
        self._context = context
        self._of_fellows: dict[object, set[str]] = defaultdict(set)
        for draft in drafts:
            self._of_fellows[_fellowship(draft)].update(draft.spectra or draft.lab)

    def instrument_class(self, draft: Draft) -> str:
        """Raises BadInput for a reading that has lost angles."""
        found, given = draft.instrument_class, self._context.options.instrument_class
        stated = plain(draft.labels.get("instrument_class", ""))
        if found == MULTIANGLE and len(angles := draft.spectra or draft.lab) < 6:
            self._refuse_lost(draft, named=bool(stated or given), mixed=bool(stated))
            if not (stated or given) and _suits_an_instrument(angles):
                return "-".join([MULTIANGLE, *sorted(angles, key=int)])
        if stated or (given and found in (MULTIANGLE, UNKNOWN.instrument_class)):
            return stated or str(given)
        if found == UNKNOWN.instrument_class:
            self._context.note(f"No geometry is stated, so these readings have the class {found}")
        return found

    def _refuse_lost(self, draft: Draft, *, named: bool, mixed: bool) -> None:
        angles = (draft.spectra or draft.lab).keys()
        lost = self._of_fellows[_fellowship(draft)] - angles
        lacking = lost if named else lost | (draft.headed_angles - angles)
        if lacking == {"-15"} and len(angles) == 5 and not (lost and self._context.broken):
            if not lost:
                self._context.warn("The columns for -15° are empty", draft.where)
            elif not mixed:
                self._context.warn("A reading lacks -15°, which others have", draft.where)
        elif lacking and len(angles) > 1:
            missing = ", ".join(f"{angle}°" for angle in sorted(lacking, key=int))
            way_out = "" if lost else ". If the instrument has no more, give --instrument-class"
            raise draft.problem(f"angles are missing: {missing}{way_out}")


def _fellowship(draft: Draft) -> object:
    return draft.instrument_class, draft.labels.get("instrument_class"), draft.headed_angles


def _suits_an_instrument(angles: Iterable[str]) -> bool:
    """Every instrument looks at the face, 45°, and to both sides of it."""
    found = sorted(map(int, angles))
    return len(found) in (3, 4) and 45 in found and 0 < found[0] < 45 < found[-1]
