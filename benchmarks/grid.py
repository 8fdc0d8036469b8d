"""The coverage of every analysis in every situation."""

from benchmarks.measuring import heading, row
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
