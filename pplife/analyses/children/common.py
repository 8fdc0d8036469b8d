"""From histories to results, for any state that the life table carries."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.questions import FittedGroups, Question, fit_each_imputation
from pplife.arrays import Array
from pplife.exposure.blocks import Block
from pplife.exposure.groups import in_groups
from pplife.exposure.layers import Layers
from pplife.exposure.trials import Exposure, trials_of
from pplife.exposure.windows import Windows, as_windows
from pplife.histories.children import with_child
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Totals
from pplife.notes.record import Note
from pplife.parallel import workers
from pplife.prediction.carrying import StateRules, carried_slopes, carried_values
from pplife.prediction.targets import WindowStudy
from pplife.readers.parts import Women
from pplife.results.computed import EstimatesWithErrors, PointEstimates
from pplife.transitions import Scheme

_LEAST_STEPS = 6  # births that have a step each, whatever the models pool


def carrying(
    histories: Histories,
    question_of: Callable[[Women], Question],
    window: Windows,
    options: Options,
    column: str,
    layers: Layers,
    rules_of: Callable[[Scheme, WindowStudy], StateRules],
    method: Note,
    settings: dict[str, object],
) -> EstimatesWithErrors:
    """`column` is the children's "sex" or "died"; `method` says what the results are."""
    windows, given = as_windows(window), imputations_of(histories)
    question = question_of(given[0])
    imputations = [
        h._changed(partial(with_child, name=column, missing=options.missing)) for h in given
    ]
    with workers(options.n_jobs):
        prepared = fit_each_imputation(imputations, question, windows, options, layers)
        parts = [_carried(imputation, rules_of, method) for imputation in prepared]
    settings = {"window": [w.label for w in windows], **settings, **question.settings}
    return options.computed(parts, given[0], settings)


def _carried(
    prepared: FittedGroups, rules_of: Callable[[Scheme, WindowStudy], StateRules], method: Note
) -> PointEstimates:
    studies, levels = prepared.studies, prepared.levels
    by_study = []
    for study in studies:
        least = study.targets[0].scheme.through(_LEAST_STEPS)
        by_study.append(
            rules_of(
                reduce(lambda longest, model: model.walked(longest), study.models, least), study
            )
        )
    shape = len(studies) * len(levels.names), max(rules.n_cells for rules in by_study)
    exposures = [study.sample.exposure for study in studies]
    population = studies[0].sample.population
    moves = Totals.of(
        population, partial(_entries, by_study, exposures, levels.membership, shape), shape
    )
    places = [(i, j) for i, study in enumerate(studies) for j in range(len(study.targets))]
    number = {name: i for i, name in enumerate(levels.names)}  # others take the whole sample's
    rows = [
        (place, place[0] * len(number) + number.get(group[1:3], 0))
        for place, group in zip(places, prepared.groups, strict=True)
    ]
    function = partial(carried_values, by_study, rows)
    slopes = partial(carried_slopes, by_study, rows)
    statistic = Statistic(population, function, slopes, studies, moves)
    stated = prepared.stated(
        [by_study[study].keys for study, _ in places],
        statistic,
        lambda study, name: by_study[study].bases(studies[study].sample, name),
    )
    return replace(stated, context=replace(stated.context, method=[method, *stated.context.method]))


def _entries(
    by_study: Sequence[StateRules],
    exposures: Sequence[Exposure],
    membership: Array,
    shape: tuple[int, int],
    block: Block,
) -> tuple[Array, Array, Array]:
    parts = []
    for number, (rules, exposure) in enumerate(zip(by_study, exposures, strict=True)):
        woman, cell, value = rules.cells(block, trials_of(block, exposure))
        entry, group = in_groups(membership, block.pattern[woman])
        axes = len(by_study), shape[0] // len(by_study), shape[1]
        flat = np.ravel_multi_index((number, group, cell[entry]), axes)
        parts.append((woman[entry], flat, (value * block.weight[woman])[entry]))
    woman, flat, value = map(np.concatenate, zip(*parts, strict=True))
    return woman, flat, value
