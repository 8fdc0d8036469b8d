"""The coverage of every analysis in every situation."""

import joblib
import pandas as pd

from benchmarks.measuring import heading, row
from truths.every_measure import FERTILITY, SIZES, judged
from truths.grid import FIGURES, MORE_RUNS, PASS, SITUATIONS, coverage


def study(_):
    columns = []
    for situation in SITUATIONS.values():
        column = coverage(situation, n_jobs=-1)
        if short := list(column.index[column.either < PASS]):
            column.loc[short] = coverage(situation, short, MORE_RUNS, n_jobs=-1)
        columns.append(column)
    heading("figure", *SITUATIONS)
    for name in FIGURES:
        row(name, *(_shown(column.loc[name]) for column in columns))


def _shown(cell):
    if cell.covered >= PASS:
        return f"{cell.covered:.0%}"
    return f"{cell.covered:.0%}, warns" if cell.either >= PASS else f"**{cell.covered:.0%}**"


def every_measure(_):
    tasks = (joblib.delayed(judged)(name, women) for women in SIZES[::-1] for name in FERTILITY)
    table = pd.concat(joblib.Parallel(-1)(tasks))
    heading("analysis", "cells", "cover", "pass only by a mark", "miss silently")
    for name, of_one in table.groupby("analysis", sort=False):
        counts = of_one.holds, of_one.passes & ~of_one.holds, ~of_one.passes
        row(name, len(of_one), *(int(count.sum()) for count in counts))
    print(
        "\nThe cells that do not cover:",
        table[~table.holds].round(3).to_string(index=False),
        sep="\n",
    )
