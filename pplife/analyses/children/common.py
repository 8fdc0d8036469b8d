"""From histories to results, for any state that the life table carries."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.questions import FittedGroups, Question, fit_each_imputation
from pplife.arrays import Array
from pplife.exposure.bases import Bases
from pplife.exposure.blocks import Block
from pplife.exposure.layers import Layers
from pplife.exposure.sample import Sample
from pplife.exposure.trials import Exposure
from pplife.exposure.vague_dates import vague_interval_notes
from pplife.exposure.windows import Windows, as_windows
from pplife.histories.children import with_child
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Entry, Totals
from pplife.notes.record import Note
from pplife.parallel import workers
from pplife.prediction.state_tables import Run, StateGroup, StateRules, from_birth, longest_chain
from pplife.prediction.targets import WindowStudy
from pplife.readers.parts import Women, revised
from pplife.results.computed import EstimatesWithErrors, PointEstimates
from pplife.tables.states import Moves
from pplife.transitions import Scheme

_LEAST_STEPS = 6  # births that have a step each, whatever the models pool


class ChildRules(StateRules):
    """Rules whose runs each give (3, step, state) sums: spells, births and years waited."""

    keys: list[tuple[str, str]]  # of `measures`, and then of `log_ratios`
    n_cells: int  # of a group's totals
    need_months: Sequence[str] = ()  # the measures that births dated by the year cannot give

    @abstractmethod
    def entries(self, exposure: Exposure, block: Block) -> list[Entry]:
        """What the women's trials add to the totals."""

    @abstractmethod
    def bases(self, sample: Sample, covariate: str) -> dict[str, Bases]:
        """For each level, the women behind its figures by state."""

    def run(self, at_event: Moves, between: Moves | None = None, mix: Array | None = None) -> Run:
        steps, n_states, n = at_event.chance.shape
        by_year = np.array([np.ones(n), np.ones(n), np.arange(n), np.zeros(n)])
        adding = sparse.block_diag(by_year.repeat(steps * n_states, axis=0)[:, None], "csr")
        start = from_birth(self.scheme, np.eye(n_states)[0])
        return Run(start, at_event, adding[: 3 * steps * n_states], between, mix=mix)


def carrying(
    histories: Histories,
    question_of: Callable[[Women], Question],
    window: Windows,
    options: Options,
    column: str,
    layers: Layers,
    rules_of: Callable[[Scheme, WindowStudy], ChildRules],
    method: Note,
    settings: dict[str, object],
) -> EstimatesWithErrors:
    """`column` is the children's "sex" or "died"; `method` says what the results are."""
    windows, given = as_windows(window), imputations_of(histories)
    question = question_of(given[0])
    imputations = [
        revised(h, partial(with_child, name=column, missing=options.missing)) for h in given
    ]
    with workers(options.n_jobs):
        prepared = fit_each_imputation(imputations, question, windows, options, layers)
        parts = [_carried(imputation, rules_of, method) for imputation in prepared]
    settings = {"window": [w.label for w in windows], **settings, **question.settings}
    return options.computed(parts, given[0], settings)


def _carried(
    prepared: FittedGroups, rules_of: Callable[[Scheme, WindowStudy], ChildRules], method: Note
) -> PointEstimates:
    studies, levels = prepared.studies, prepared.levels
    by_study = [rules_of(longest_chain(study, _LEAST_STEPS), study) for study in studies]
    sets = [
        partial(rules.entries, s.sample.exposure)
        for rules, s in zip(by_study, studies, strict=True)
    ]
    n_cells = max(rules.n_cells for rules in by_study)
    moves = Totals.by_group(studies[0].sample.population, levels, sets, n_cells)
    number = {name: i for i, name in enumerate(levels.names)}  # others take the whole sample's
    groups = [
        StateGroup(
            by_study[place[0]], [place], [place[0] * len(number) + number.get(group[1:3], 0)]
        )
        for group, place in prepared.places.items()
    ]
    stated = prepared.stated(
        [by_study[study].keys for study, _ in prepared.places.values()],
        Statistic.of_states(studies, moves, groups),
        lambda study, name: by_study[study].bases(studies[study].sample, name),
    )
    vague = vague_interval_notes(
        studies[0].sample.population, ["births"], by_study[0].need_months, ()
    )
    context = stated.context.with_notes(vague if by_study[0].need_months else [])
    return replace(stated, context=replace(context, method=[method, *context.method]))
