"""The papers' figures beside ours, as Markdown. The data are read where the tests read them."""

import numpy as np

import formulas
from app.analysis.studies.study import run_study
from formulas.studies.agreement import critical_f
from tests.support import papers
from tests.support.prerequisites import shared_file


def print_table(title: str, paper: dict[object, str], ours: dict[object, str]) -> None:
    print(f"\n| {title} | Paper | Ours |\n|---|---|---|")
    for name, printed in paper.items():
        print(f"| {name} | {printed} | {ours[name]} |")


def two_decimals(values: dict[str, float]) -> dict[object, str]:
    return {f"`{name}`": f"{value:.2f}" for name, value in values.items()}


def main() -> None:
    report = run_study(*papers.combined_study()).report
    stresses = {each.name: each.stress for each in report.formulas}
    print_table("STRESS", two_decimals(papers.COMBINED_STRESS), two_decimals(stresses))
    print_table("Ratio", two_decimals(papers.AUDI_RATIOS), two_decimals(papers.audi_ratios()))
    print_table(
        "Pairs",
        {count: " to ".join(interval) for count, interval in papers.F_INTERVALS.items()},
        {n: f"{critical_f(n):.3f} to {1 / critical_f(n):.3f}" for n in papers.F_INTERVALS},
    )
    rows = np.loadtxt(shared_file("data/visual/sharma_ciede2000testdata.txt"), skiprows=5)
    found = formulas.difference("ciede2000", rows[:, None, :3], rows[:, None, 3:6], angles=[45])
    worst = np.abs(found.delta_e[:, 0] - rows[:, 6]).max()
    print(f"\nSharma's {len(rows)} CIEDE2000 pairs: the largest error is {worst:.6f}")


if __name__ == "__main__":
    main()
