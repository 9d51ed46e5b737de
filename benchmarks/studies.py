"""Ranking every formula on the 3,813 combined pairs, beside the colour-science calls it makes."""

import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

# Idle BLAS threads spin, which would count as CPU time. Read when numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from app.analysis.studies.study import run_study
from benchmarks.timing import best_times, report_ratio
from formulas.colour_science import colour_science
from tests.support.papers import combined_study


def library_calls(work: Callable[[], object]) -> list[Callable[[], object]]:
    """The calls that this work makes to colour-science, ready to be made again."""
    calls = []

    def recorded(function, *arguments, **keywords):
        calls.append(partial(function, *arguments, **keywords))
        return calls[-1]()

    with colour_science() as colour, ExitStack() as patches:
        for module, name in (
            (colour, "XYZ_to_Luv"),
            (colour, "Lab_to_DIN99"),
            (colour, "XYZ_to_CIECAM02"),
            (colour.models.cam02_ucs, "JMh_CIECAM02_to_UCS_Luo2006"),
            (colour.difference, "delta_E_CMC"),
            (colour.difference, "delta_E_CIE1994"),
            (colour.difference.delta_e, "intermediate_attributes_CIE2000"),
        ):
            patches.enter_context(
                patch.object(module, name, partial(recorded, getattr(module, name)))
            )
        work()
    return calls


def main() -> int:
    rank = partial(run_study, *combined_study())
    report, calls = rank().report, library_calls(rank)
    ours, bare = best_times(rank, lambda: [call() for call in calls], rounds=25)
    print(
        f"{len(report.formulas)} formulas on {report.pairs:,} pairs: {ours * 1e3:.1f} ms, "
        f"its {len(calls)} colour-science calls alone {bare * 1e3:.1f} ms"
    )
    return 0 if report_ratio("  ranking over bare calls", ours / bare, at_most=2) else 1


if __name__ == "__main__":
    sys.exit(main())
