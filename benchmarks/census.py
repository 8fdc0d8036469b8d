"""How fast, and how well, birth histories are rebuilt from a census."""

from functools import partial

import pandas as pd

import pplife
from benchmarks.measuring import heading, row, timed
from truths.censuses import dhs_as_census, linked_only, measures, wrong_links
from truths.outside import DHS

SEEDS = 20


def speed(surveys):
    census = pplife.simulation.census(min(300_000, surveys.largest // 3), seed=1)
    persons, path = census.persons, surveys.folder / "persons.csv"
    persons.to_csv(path, index=False)
    reading, _ = timed(pd.read_csv, path)
    heading("persons", "linked by", "`read_census`", "over `pandas.read_csv` of the table")
    for name, table in {
        "mother's line": persons,
        "relationship": persons.drop(columns="MOMLOC"),
    }.items():
        seconds, _ = timed(partial(pplife.read_census, table, date=census.date), budget=12)
        row(f"{len(table):,}", name, f"{seconds:.1f} s", f"{seconds / reading:.1f}×")


def _print(columns):
    heading("window", "measure", *columns)
    first = next(iter(columns.values()))
    for window in first:
        for measure in first.index:
            row(
                window,
                measure,
                *(f"{frame.loc[measure, window]:.3f}" for frame in columns.values()),
            )


def accuracy(surveys):
    census = pplife.simulation.census(min(100_000, surveys.largest), seed=1)
    rebuilt = pplife.read_census(census.persons.drop(columns="MOMLOC"), date=census.date)
    wrong, missed = wrong_links(census.persons)
    print(f"{census}: {wrong:.1%} of links wrong, {missed:.1%} of true links missed")
    _print({"true": measures(census.histories), "rebuilt": measures(rebuilt)})
    if not DHS.exists():
        print("\nSkipped: the DHS model survey is not in ../shared/data.")
        return
    persons, true = dhs_as_census(DHS), measures(pplife.read_dhs(DHS))
    runs = [measures(pplife.read_census(persons, date="2015-08", seed=s)) for s in range(SEEDS)]
    by_measure = pd.concat(runs).groupby(level=0, sort=False)
    alone = measures(pplife.read_census(linked_only(persons), date="2015-08"))
    within = sum(((run / true - 1).iloc[:2].abs() < 0.05).all(axis=None) for run in runs)
    print(f"\nThe DHS model survey: all four TFRs within 5% for {within} of {SEEDS} seeds")
    _print(
        {
            "true": true,
            "rebuilt": by_measure.mean(),
            "sd over seeds": by_measure.std(),
            "linked alone": alone,
        }
    )
