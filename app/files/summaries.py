"""Rows that sum up other rows, or hold limits. They look like readings and are none."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, groupby

import numpy as np
from numpy.typing import NDArray

from app.files.drafts import Context, Draft, quoted
from app.files.geometry import plain

Floats = NDArray[np.float64]

ROLL_UP, LIMIT = "roll-up", "limit"
_STATISTICS = {
    "mean": r"means?|averages?|avg|ave|(?:gesamt)?mittel(?:werte?)?|mw|durchschnitt|moyenne|moy"
    r"|media|média|promedio|medio|gemiddelde|medel(?:värde)?|keskiarvo|průměr|priemer|średnia"
    r"|átlag|ortalama|среднее|平均值|平均値|平均|평균|ø|x[- ]?bar|x̄"
    r"|alle?|overall|all (?:zones|values)|summary|zusammenfassung",
    "median": r"median|médiane|mediana|中位数",
    "min": r"min|minimum|m[ií]nimo|最小值|最小値|最小",
    "max": r"max|maximum|m[aá]ximo|massimo|最大值|最大値|最大",
    "range": r"range|spannweite|spanne|étendue|rango|极差",
    "deviation": r"std?\.? ?dev(?:iation)?p?|standard deviation|sd|std|sigma|σ|stabw|std\.? ?abw"
    r"|standardabweichung|[ée]cart[- ]type|desviación (?:estándar|típica)|标准差|標準偏差",
    "variance": r"variance|varianz|var",
    "sum": r"(?:grand )?totals?|sum|summe|gesamt|subtotal|somme|suma|合计",
    "count": r"count|anzahl",
}
_STATISTIC = "|".join(f"(?P<{name}>{words})" for name, words in _STATISTICS.items())
_ALL = r"all(?: values)?|alle(?: werte)?|tou(?:s|t|tes)|tod[oa]s?|tutt[ieo]|全部|すべて"
_SIDE = r"high|low|upper|lower|hi|lo|max|min|hoch|niedrig|oben|unten|obere?|untere?|\+|-|\+/-|±"
_LIMIT = r"fail|warn(?:ing|ung)?|limits?|tol(?:erances?|eranz)?|spec|fehler|grenze|grenzwert"
_WHOLE_CELL = re.compile(
    rf"(?P<all>[\[(<] ?(?:{_ALL}) ?[\])>])"
    rf"|(?P<limit>(?:(?:{_SIDE})\.? ?)(?:(?:{_LIMIT})\.? ?)+|(?:(?:{_LIMIT})\.? ?)+(?:{_SIDE})"
    r"|[ul][sc]l|[ou][te]g|tolerances?|toleranz|limits?):?"
    rf"|(?:{_STATISTIC})[.:]?"
)
_IN_NAME = re.compile(rf"(?<![^\W_])(?:{_STATISTIC})(?![^\W\d_])")
_LONGEST_MARK = 60
# Figures are rounded, and a program may average spectra where the file shows Lab.
_LEAST_LAB_SLACK, _MOST_SLACK = 0.021, 0.101
_FUNCTIONS: dict[str, list[Callable[[Floats], Floats]]] = {
    "mean": [lambda values: values.mean(axis=0)],
    "median": [lambda values: np.median(values, axis=0)],
    "min": [lambda values: values.min(axis=0)],
    "max": [lambda values: values.max(axis=0)],
    "range": [lambda values: np.ptp(values, axis=0)],
    "deviation": [lambda v: v.std(axis=0), lambda v: v.std(axis=0, ddof=int(len(v) > 1))],
    "variance": [lambda v: v.var(axis=0), lambda v: v.var(axis=0, ddof=int(len(v) > 1))],
    "sum": [lambda values: values.sum(axis=0), lambda values: values.mean(axis=0)],
    "count": [lambda values: np.full(values.shape[1], float(len(values)))],
}
_GROUPED_BY = ("name", "part", "likely_part", "zone", "batch", "master", "likely_master", "model")
_OF_ONE_CAR = ("part", "likely_part", "batch", "job")
# Repeats of one panel are all near their mean, so each other row must be this many slacks off.
_LEAST_SPREAD = 5


@lru_cache(maxsize=4096)
def mark_of(cell: str) -> str | None:
    """ROLL_UP, LIMIT or a statistic's name, if the cell says that and no more."""
    match = _WHOLE_CELL.fullmatch(plain(cell)) if len(cell) < _LONGEST_MARK else None
    return match and (ROLL_UP if match["all"] else match.lastgroup)


def statistic_in(name: str) -> str | None:
    """As in `Hood average` or `Mean (n=5)`. Most names differ only in their last digits."""
    return _statistic_in(name.rstrip("0123456789"))


@lru_cache(maxsize=4096)
def _statistic_in(name: str) -> str | None:
    match = _IN_NAME.search(name.casefold())
    return match and match.lastgroup


def without_summaries(drafts: list[Draft], context: Context) -> list[Draft]:
    return _without_unnamed_means(_without_named_statistics(drafts, context), context)


def _without_named_statistics(drafts: list[Draft], context: Context) -> list[Draft]:
    """A reading that is named as a statistic goes only if its numbers are that statistic."""
    if not any("statistic" in draft.labels for draft in drafts):
        return drafts
    others = _Others(drafts)
    kept = []
    for draft in drafts:
        if "statistic" not in draft.labels or draft.broken:
            kept.append(draft)
        elif others.are_summed_up_by(draft):
            context.warn("Passed over summary rows", draft.where)
        else:
            kept.append(draft)
            for name in (draft.labels.get(label, "") for label in _GROUPED_BY):
                if mark_of(name):
                    message = (
                        f"{quoted(name)} is no summary of other rows, and was read as a sample"
                    )
                    context.warn(message, draft.where)
    return kept


def _without_unnamed_means(drafts: list[Draft], context: Context) -> list[Draft]:
    """No list has every word for a mean, so the row that ends a car or table is tried by number.

    It goes if it lacks a label that the others have. Under a name it may be real, and stays.
    """
    sound = [draft for draft in drafts if not draft.broken]
    cars = groupby(sound, lambda draft: tuple(map(draft.labels.get, _OF_ONE_CAR)))
    unnamed = set()
    for *above, last in chain((list(car) for _, car in cars), [sound] if sound else ()):
        if len(above) < 2 or id(last) in unnamed or not _is_mean(last, above):
            continue
        if any(k not in last.labels and all(k in d.labels for d in above) for k in _GROUPED_BY):
            unnamed.add(id(last))
            context.warn("Passed over summary rows", last.where)
        else:
            context.warn(
                "A reading is the mean of those above it, and may be a summary", last.where
            )
    return [draft for draft in drafts if id(draft) not in unnamed] if unnamed else drafts


@np.errstate(all="ignore")
def _is_mean(draft: Draft, others: Sequence[Draft]) -> bool:
    own = draft.spectra or draft.lab
    # One number tells most readings from a mean, at little cost in a large file.
    angle = next((angle for angle, values in own.items() if values), None)
    firsts = [(other.spectra or other.lab).get(angle or "", ())[:1] for other in others]
    if angle is None or not all(firsts):
        return False
    if not abs(sum(chain.from_iterable(firsts)) / len(firsts) - own[angle][0]) <= _MOST_SLACK:
        return False
    values = np.array(_numbers(draft))
    rows = [_numbers(other) for other in others]
    if any(len(row) != len(values) for row in rows):
        return False
    compared, slack = _compared(draft), _slack(draft, values)
    table = np.array(rows)[:, compared]
    return bool(
        abs(table.mean(axis=0) - values[compared]).max() <= slack
        and abs(table - values[compared]).max(axis=1).min() > _LEAST_SPREAD * slack
    )


def _slack(draft: Draft, values: Floats) -> float:
    decimals = next((n for n in range(1, 6) if np.allclose(values.round(n), values, 0, 1e-9)), 6)
    return max(1.01 * 10.0**-decimals, 0 if draft.spectra else _LEAST_LAB_SLACK)


def _compared(draft: Draft) -> slice:
    """Of Lab that was made from LCh, only the lightness is still a statistic."""
    return slice(None, None, 3 if draft.form == "lch" and not draft.spectra else 1)


def _shape(draft: Draft) -> Hashable:
    return draft.form, tuple(sorted(draft.spectra or draft.lab)), len(draft.wavelengths)


def _numbers(draft: Draft) -> list[float]:
    by_angle = draft.spectra or draft.lab
    return list(chain.from_iterable(by_angle[angle] for angle in sorted(by_angle)))


class _Others:
    """The sets of readings that a summary may be of: all, its neighbours, or those of a label."""

    def __init__(self, drafts: Sequence[Draft]) -> None:
        self._sets: dict[Hashable, list[Draft]] = defaultdict(list)
        self._run_of: dict[int, int] = {}
        self._expected: dict[Hashable, list[Floats]] = {}
        runs = groupby((d for d in drafts if not d.broken), lambda d: "statistic" in d.labels)
        for run, (named, members) in enumerate(runs):
            for draft in members:
                self._run_of[id(draft)] = run
                for key in () if named else (run, *self._shared(draft)):
                    self._sets[key, _shape(draft)].append(draft)

    @staticmethod
    def _shared(draft: Draft) -> Iterator[Hashable]:
        yield "all"
        yield draft.where.partition(", ")[0] if draft.where.startswith("sheet") else "table"
        yield from ((label, draft.labels[label]) for label in _GROUPED_BY if label in draft.labels)

    @np.errstate(all="ignore")
    def are_summed_up_by(self, draft: Draft) -> bool:
        values, run = np.array(_numbers(draft)), self._run_of[id(draft)]
        compared, slack = _compared(draft), _slack(draft, values)
        return any(
            abs(expected - values)[compared].max(initial=0) <= slack
            for key in (run - 1, run + 1, *self._shared(draft))
            for expected in self._statistics((key, _shape(draft)), draft.labels["statistic"])
            if expected.shape == values.shape
        )

    def _statistics(self, key: Hashable, name: str) -> list[Floats]:
        if (key, name) not in self._expected:
            rows = list(map(_numbers, self._sets.get(key, ())))
            usable = len(set(map(len, rows))) == 1
            self._expected[key, name] = [of(np.array(rows)) for of in _FUNCTIONS[name] if usable]
        return self._expected[key, name]
