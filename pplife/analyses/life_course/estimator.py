"""`life_course`: a life table in which women give birth and move between states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from pplife.analyses.life_course.rules import Course
from pplife.analyses.life_course.scenario import MoveScenario, scenario_of
from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.questions import FittedGroups, Question, fit_groups
from pplife.arrays import Array
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.crossing import columns_behind
from pplife.exposure.groups import Group, levels_of
from pplife.exposure.moves import MoveCells
from pplife.exposure.population import Missing, Population, covariate_named
from pplife.exposure.sample import samples_of
from pplife.exposure.spec import Formula, Spec
from pplife.exposure.trials import Exposure
from pplife.exposure.windows import Window, Windows, as_windows
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Entry, Totals
from pplife.models.control import Control
from pplife.models.states import States
from pplife.notes.phrases import Call, Covariate, Option, Phrase
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.prediction.state_tables import StateGroup, longest_chain
from pplife.prediction.targets import table_at
from pplife.readers.birth_histories import BirthHistories, records_of
from pplife.readers.parts import changing_covariates
from pplife.results.computed import PointEstimates
from pplife.results.life_course import LifeCourse
from pplife.transitions import START_AGE

_MOST_STATES = 8  # the work grows with the fourth power of their number


def life_course(
    histories: Histories,
    state: str,
    by: str | Sequence[str] | None = None,
    *,
    moves: Mapping[tuple[Any, Any], Any] | None = None,
    window: Windows = None,
    control: Control = "means",
    formula: Formula = None,
    at: Mapping[str, Sequence[float]] | None = None,
    spec: Spec | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
    fit_check: bool = True,
) -> LifeCourse:
    """A life table in which women move between states, such as marital statuses, and give birth.

    The measures are ``tfr`` and ``mac``; and, keyed by state, ``births_in_state``,
    ``years_in_state``, ``final_share``, ``children_by_final_state`` and
    ``childless_by_final_state``.

    Parameters
    ----------
    state
        A covariate from `BirthHistories.with_changes`.
    moves
        A scenario, which adds ``tfr_in_scenario`` and ``scenario_effect``. For each ``(from, to)``
        pair of states: a factor on its rate, such as 0; ``"childless"``, for mothers to move as
        childless women do; another window; or a group in `by`, as ``{"residence": "urban"}``.
    control
        As for `compare`. It holds for the births; each level keeps its rates of moving.
    histories, by, window, formula, at, spec, se, replicates, seed, missing, n_jobs, fit_check
        As for `compare`.
    """
    options = Options(
        "life_course", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check
    )
    windows, given = as_windows(window), imputations_of(histories)
    state = covariate_named(state, given[0].covariates)
    if not isinstance(given[0], BirthHistories) or state not in records_of(given[0]).changes:
        raise DataError(
            f"{state!r} has one value for each woman's whole life, so nobody moves.",
            Phrase(
                "Add its dated changes with {}, to women who are held in memory.",
                Call("histories.with_changes()", "--changes"),
            ),
        )
    question = Question.of(given[0], by, control, formula, at, spec, [state])
    question.require_method("life_course", "pait")
    if others := [
        name
        for name in columns_behind(question.full.variables, given[0].covariates)
        if name in (state, *changing_covariates(given[0]))
    ]:
        raise DataError(
            f"{others[0]!r} changes during a life, so it cannot define groups whose whole lives "
            f"are compared.",
            Phrase(
                "Use fixed covariates in {}, or join the two changing ones into one set of states.",
                Option("by"),
            ),
        )
    if question.spec.marriage and spec is not None and spec.marriage:
        raise DataError(
            "The life course has no separate step for marriage.",
            Phrase("Leave out {}, and make marriage a state.", Option("marriage")),
        )
    question = replace(question, spec=replace(question.spec, marriage=False))
    with workers(n_jobs):
        names = list(dict.fromkeys([*question.full.variables, *question.names, state]))
        grouping = {state, *question.names} - set(question.at)
        populations = [options.population(h, names, grouping) for h in given]
        samples = [samples_of(p, windows, question.spec, _states(p, state)) for p in populations]
        top = max(sample.scheme.top for by_window in samples for sample in by_window)
        parts = [
            _lived(fit_groups(s, question, top, options.errors), state, moves) for s in samples
        ]
    settings = {
        "state": state,
        "moves": moves,
        "window": [w.label for w in windows],
        **question.settings,
    }
    return LifeCourse(
        options.computed([stated for stated, _ in parts], given[0], settings), parts[0][1]
    )


def _states(population: Population, name: str) -> States:
    code, levels = levels_of(population, name)
    if len(levels) > _MOST_STATES:
        raise DataError(
            f"{name!r} has {len(levels)} states; the limit is {_MOST_STATES}.",
            "Merge some in the table of changes.",
        )
    return States(levels, code)


def _lived(
    prepared: FittedGroups, name: str, moves: Any
) -> tuple[PointEstimates, dict[Group, Any]]:
    """The estimates; and for each group, a function that gives its shares in each state by age."""
    studies, groups = prepared.studies, prepared.levels.names
    exposures = [study.sample.exposure for study in studies]
    states, population = exposures[0].layers, studies[0].sample.population
    assert isinstance(states, States)
    scenario = scenario_of(moves, states.levels, groups)
    oldest = max(exposure.max_age for exposure in exposures)
    lending = [lender for lender in scenario.lenders if isinstance(lender, Window)]
    exposures += [replace(exposures[0], window=window, max_age=oldest) for window in lending]
    cells = MoveCells(oldest - START_AGE, len(states))
    sets = [partial(_moves, cells, exposure, states) for exposure in exposures]
    totals = Totals.by_group(population, prepared.levels, sets, cells.size)
    for number, window in enumerate(lending, len(studies)):
        if not totals.sums[number * len(groups)].any():
            raise DataError(
                f"Nobody is observed in {window.label!r}.", "Take the moves from another window."
            )

    courses = []
    for study in studies:
        scheme = longest_chain(study)
        courses.append(
            Course(
                scheme.through(scheme.top + 1),
                states.levels,
                cells,
                study.sample.mean_weight,
                scenario.rules,
            )
        )
    n_windows = len(studies)
    tables = [
        StateGroup(courses[place[0]], [place], _rows(place[0], group, groups, scenario, n_windows))
        for group, place in prepared.places.items()
    ]
    keys = [courses[study].keys for study, _ in prepared.places.values()]
    barely_seen = np.array([cells.barely_seen(counts) for counts in totals.counts])
    statistic = replace(Statistic.of_states(studies, totals, tables), barely_seen=barely_seen)
    stated = prepared.stated(keys, statistic)
    controlled = (
        any(group.control != "none" for group in prepared.groups)
        and len(population.patterns.columns) > 2
    )
    method = note(
        "life-course",
        covariate=Covariate(name),
        controlled=" Control holds for the births, and each level keeps its rates of moving."
        * controlled,
        about=(),
    )
    context = replace(
        stated.context.with_notes(scenario.notes), method=[method, *stated.context.method]
    )
    shares = {
        group: partial(courses[place[0]].shares_by_age, table_at(studies, place), totals.sums[rows])
        for group, (_, (place,), rows) in zip(prepared.groups, tables, strict=True)
    }
    return replace(
        stated, context=context, support=stated.support._replace(bases=_bases(stated))
    ), shares


def _rows(
    study: int, group: Group, groups: list[tuple[str, str]], scenario: MoveScenario, n_studies: int
) -> list[int]:
    """Of the totals: the group's, and then those of each of the scenario's lenders."""
    level = groups.index(group[1:3]) if group[1:3] in groups else 0  # else the whole sample's
    windows = iter(range(n_studies, n_studies + len(scenario.lenders)))
    lenders = [
        (next(windows), level) if isinstance(x, Window) else (study, groups.index(x))
        for x in scenario.lenders
    ]
    return [window * len(groups) + row for window, row in [(study, level), *lenders]]


def _bases(stated: PointEstimates) -> Array:
    """A figure by final state rests on the women who would end there."""
    index = stated.index.assign(value=stated.statistic.values).merge(
        stated.context.sample, how="left"
    )
    final = index[index.measure == "final_share"]
    bases = np.full(len(index), np.nan)
    for measure in ("children_by_final_state", "childless_by_final_state"):
        bases[index.measure == measure] = final.value * final.women
    return bases


def _moves(cells: MoveCells, exposure: Exposure, states: States, block: Block) -> list[Entry]:
    return [Entry(*cells.entries(block, exposure, states.of_pattern[block.pattern]))]
