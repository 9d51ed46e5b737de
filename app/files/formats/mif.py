"""X-Rite's MIF: standards and samples in INI-like sections, a line for each angle, in percent."""

import re
from collections.abc import Iterator

from app.core.errors import BadInput
from app.files import limits
from app.files.drafts import Context, Draft, quoted
from app.files.geometry import DIRECTIONAL
from app.files.numbers import number_list
from app.scoring.reading import MULTIANGLE

_WAVELENGTHS = tuple(float(nm) for nm in range(400, 701, 10))
_SAMPLES = ("SAMPLE", "BATCH", "TRIAL")
_LABELS = {"NAME": "name", "LOTI": "batch", "LOT": "batch", "DATE": "time", "TIME": "clock"}
_SECTION = re.compile(r"\[\s*+([A-Za-z]++(?: ++[A-Za-z]++)*+)[ _\d]*+\]")

# A line's number, its key and its value.
_Entry = tuple[int, str, str]


def read_mif(utf8: bytes, context: Context) -> list[Draft]:
    limits.check_limit(max(utf8.count(b"\n"), utf8.count(b"\r")), 10 * limits.MAX_ROWS, "lines")
    limits.check_limit(utf8.count(b" "), 2 * limits.MAX_VALUES, "values")
    drafts: list[Draft] = []
    owner: dict[str, str] = {}
    standard, under_standard, angles = "", False, frozenset[str]()
    for number, title, entries in _sections(utf8):
        values = {key: value for _, key, value in entries}
        labels = {label: values[key] for key, label in _LABELS.items() if values.get(key)}
        if title == "FILE INFO":
            found = filter(None, map(context.geometry, values.get("ANGLE", "").split()))
            angles = frozenset(angle for kind, angle in found if kind == MULTIANGLE)
        elif title == "STANDARD" or title in _SAMPLES:
            owner, under_standard = labels, title == "STANDARD"
            standard = labels.get("name", "") if under_standard else standard
        if "ANGL" not in values and title != "MEASUREMENT":
            continue
        is_master = under_standard and values.get("TYPE", "S").upper().startswith("S")
        labels = (owner if is_master or not under_standard else {}) | labels
        labels |= {"standard": standard} if standard and not is_master else {}
        if (clock := labels.pop("clock", None)) and "time" in labels:
            labels["time"] += f" {clock}"
        with context.one_reading():
            for draft in _measurement(f"line {number}", labels, entries, context):
                draft.is_master, draft.headed_angles = is_master, angles
                # Lit at 45° and seen 45° from the gloss is what other files call 45°/0°.
                if (
                    angles == {"45"} == draft.spectra.keys()
                    and draft.instrument_class == MULTIANGLE
                ):
                    given = context.options.instrument_class
                    draft.instrument_class = (
                        MULTIANGLE if given else str(DIRECTIONAL.instrument_class)
                    )
                drafts.append(draft)
    return drafts


def _sections(utf8: bytes) -> list[tuple[int, str, list[_Entry]]]:
    sections: list[tuple[int, str, list[_Entry]]] = []
    # By an ANGL line's number: the lines that continue it.
    continued: dict[int, list[str]] = {}
    for number, line in enumerate((raw.decode().strip() for raw in utf8.splitlines()), 1):
        key, equals, value = line.partition("=")
        if start := _SECTION.fullmatch(line):
            sections.append((number, start[1].upper(), []))
        elif sections and equals:
            sections[-1][2].append((number, key.strip().upper(), value.strip()))
        elif sections and line and (entries := sections[-1][2]) and entries[-1][1] == "ANGL":
            continued.setdefault(entries[-1][0], []).append(line)
    for _, _, entries in sections if continued else ():
        entries[:] = [(n, key, " ".join([v, *continued.get(n, ())])) for n, key, v in entries]
    return sections


def _measurement(
    where: str, labels: dict[str, str], entries: list[_Entry], context: Context
) -> Iterator[Draft]:
    by_class: dict[str, Draft] = {}
    curves = [(number, value.split()) for number, key, value in entries if key == "ANGL" and value]
    if not curves:
        raise BadInput(f"{where}: the measurement has no ANGL lines")
    for number, (name, *cells) in curves:
        if (geometry := context.geometry(name)) is None:
            raise BadInput(f"line {number}: {quoted(name)} is not a geometry")
        instrument_class, angle = geometry
        if instrument_class is None:
            context.pass_over(angle)
            continue
        fresh = Draft(where, labels, instrument_class, _WAVELENGTHS, scale="percent")
        draft = by_class.setdefault(instrument_class, fresh)
        if angle in draft.spectra:
            raise BadInput(f"line {number}: a second {quoted(name)} in one measurement")
        draft.spectra[angle] = number_list(cells, f"line {number}")
    yield from by_class.values()
