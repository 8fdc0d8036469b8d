"""`sex_preference`: progression by the number of sons, and fertility without that preference."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import starmap
from numbers import Integral

import numpy as np
import pandas as pd
from scipy import special

from pplife.analyses.children.common import ChildRules, carrying
from pplife.analyses.options import Histories, Options
from pplife.analyses.questions import Question
from pplife.arrays import Array, ratio
from pplife.errors import DataError, announce
from pplife.exposure.bases import Bases, sums_by_state
from pplife.exposure.blocks import Block
from pplife.exposure.population import Missing
from pplife.exposure.sample import Sample
from pplife.exposure.spec import Formula, Spec
from pplife.exposure.trials import Exposure, trials_of
from pplife.exposure.windows import Windows
from pplife.histories.children import SON
from pplife.histories.records import UNKNOWN
from pplife.inference.fit_check import FALSE_ALARMS
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.totals import Entry
from pplife.measures import FEW_WOMEN
from pplife.models.children import MOST_SONS, Sons, sons_among
from pplife.models.control import Control
from pplife.notes.phrases import Count, Level, Listed, Option, Phrase, Said, Text, counted
from pplife.notes.record import Note, note
from pplife.prediction.state_tables import Run
from pplife.prediction.targets import WindowStudy
from pplife.readers.parts import Women
from pplife.results.children import SexPreference, tests_of_no_preference
from pplife.results.computed import KEYS, EstimatesWithErrors
from pplife.tables.states import BEGUN, BY_AGE, FlowSlopes, Moves
from pplife.transitions import START_AGE, Scheme

_STATES = MOST_SONS + 1
_SONS = np.arange(_STATES)
_NOTICEABLE = 0.02  # a gap between two PPRs that moves the TFR by about 0.01
_USUAL_SHARE = 0.512  # of sons
_BORROWED = 1e-4  # of all the births, which each age, parity and number of sons adds to its births


def sex_preference(
    histories: Histories,
    by: str | Sequence[str] | None = None,
    *,
    wanted: Mapping[str, int] | None = None,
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
) -> SexPreference:
    """Life tables that carry each woman's number of sons.

    ``ppr`` and ``mean_interval`` have keys such as "2-3 | sons=0", for up to four children. The
    other measures are ``tfr``, ``tfr_without_preference``, their gap ``preference_effect``, and
    ``last_birth_sex_ratio``.

    Parameters
    ----------
    wanted
        The least that families want, by default ``{"sons": 1, "daughters": 1}``. Without the
        preference, each family progresses as those of its size that come nearest to it.
    missing
        Also for a child of unknown sex: ``"drop"`` leaves its mother out, and ``"level"`` counts
        it as not a son.
    histories, by, window, control, formula, at, spec, se, replicates, seed, n_jobs, fit_check
        As for `compare`.
    """
    wanted = {"sons": 1, "daughters": 1} if wanted is None else wanted
    if (
        not isinstance(wanted, Mapping)
        or set(wanted) - {"sons", "daughters"}
        or not all(isinstance(n, Integral) and n >= 0 for n in wanted.values())
        or not 0 < sum(wanted.values()) <= MOST_SONS
    ):
        raise DataError(
            Phrase(
                "{} must name 1 to {} children in all, as in {{'sons': 2, 'daughters': 1}}.",
                Option("wanted", wanted),
                MOST_SONS,
            )
        )
    sons, daughters = wanted.get("sons", 0), wanted.get("daughters", 0)

    def question_of(women: Women) -> Question:
        question = Question.of(women, by, control, formula, at, spec)
        question.require_method("sex_preference", "pait", "empirical")
        return question

    method = note("sex-preference", sons=Count(sons, "son"), daughters=Count(daughters, "daughter"))
    options = Options(
        "sex_preference", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check
    )
    rules_of, settings = partial(_SexRules, sons, daughters), {"wanted": dict(wanted)}
    computed = carrying(
        histories, question_of, window, options, "sex", Sons(), rules_of, method, dict(settings)
    )
    computed = computed.with_notes(announce(_others_stop_more(computed, sons, daughters)))
    context = replace(computed.context, remarks=_overall_test(computed))
    return SexPreference(replace(computed, context=context))


def _overall_test(computed: EstimatesWithErrors) -> list[Text]:
    ratios = computed.frame[computed.frame.measure == "ppr"]
    first = ratios[(ratios[KEYS[:4]] == computed.index[KEYS[:4]].iloc[0]).all(axis=1)]
    if first.empty or np.isnan(p_value := tests_of_no_preference(computed, first).p_value[0]):
        return []
    sign, shown = ("<", 0.001) if p_value < 0.0005 else ("=", p_value)
    return [
        Said("Test of no preference in the whole sample: p {sign} {p:.3f}.", sign=sign, p=shown)
    ]


def _key(parity: int, sons: int) -> str:
    return f"{parity}-{parity + 1} | sons={sons}"


def _others_stop_more(computed: EstimatesWithErrors, sons: int, daughters: int) -> list[Note]:
    """The families of one size that progress less than the standard ones, beyond chance."""
    rows = computed.index.assign(ppr=computed.values, variance=computed.uncertainty.variances)
    # Without standard errors: those of a proportion, with a design effect of 2.
    rough = ratio(2 * computed.values * (1 - computed.values), computed.support.bases)
    rows = rows.assign(variance=rows.variance.fillna(pd.Series(rough)))[
        computed.support.bases >= FEW_WOMEN
    ]
    gaps = []
    uncontrolled = rows[(rows.measure == "ppr") & (rows.control == "none")]
    for (window, covariate, level), of_group in uncontrolled.groupby(KEYS[:3], sort=False):
        by_key = of_group.set_index("key")
        for parity in range(1, MOST_SONS + 1):
            families = by_key.reindex([_key(parity, n) for n in range(parity + 1)])
            ppr, variance = families.ppr.to_numpy(), families.variance.to_numpy()
            mix = _as_the_content(parity, sons, daughters)[: parity + 1, : parity + 1]
            for n, weights in enumerate(np.eye(parity + 1) - mix):
                if len(used := np.flatnonzero(weights)):
                    gap = weights[used] @ ppr[used]
                    z = ratio(gap, np.sqrt(weights[used] ** 2 @ variance[used]))
                    family = f"{counted(n, 'son')} among {counted(parity, 'child')}; {window}"
                    gaps.append((z, gap, Level(covariate, level, family)))
    limit = special.ndtri(FALSE_ALARMS / max(len(gaps), 1))
    stopping = [family for z, gap, family in gaps if z < limit and gap < -_NOTICEABLE]
    return [note("other-families-stop", families=Listed(stopping, 3))] if stopping else []


class _SexRules(ChildRules):
    """The runs are: as observed; without preference; and with the last child's sex as well."""

    def __init__(self, sons: int, daughters: int, scheme: Scheme, study: WindowStudy) -> None:
        self.scheme, self._first = scheme, int(scheme.marriage)
        # Sexes are taken as they fell, by parity, sons and age, so that a cohort gives its counts.
        self._shape = scheme.n_steps, _STATES, scheme.n_ages, 2
        self._borrowed = 1e-12 if study.sample.exposure.spec.method == "empirical" else _BORROWED
        self.n_cells = int(np.prod(self._shape))
        whole = study.models[0]
        resolved = whole.scheme.top + whole.rounds - 2 if scheme.open else whole.scheme.top - 1
        self._shown = [(p, s) for p in range(1, min(resolved, MOST_SONS) + 1) for s in range(p + 1)]
        named = list(starmap(_key, self._shown))
        totals = ("tfr", "tfr_without_preference", "preference_effect", "last_birth_sex_ratio")
        self.keys = [(name, "all") for name in totals]
        self.keys += [(name, key) for name in ("ppr", "mean_interval") for key in named]
        parities = np.maximum(np.arange(scheme.n_steps) - self._first, 0)
        self._content = np.array([_as_the_content(parity, sons, daughters) for parity in parities])

    def entries(self, exposure: Exposure, block: Block) -> list[Entry]:
        trials = trials_of(block, exposure)
        assert block.child is not None
        spans, rows = trials.spans, trials.event_trials[trials.step[trials.event] >= self._first]
        assert spans is not None
        woman, parity = spans.woman[rows], spans.parity[rows]
        sex = block.child[block.first_birth[woman] + parity]
        step = np.minimum(parity + self._first, self.scheme.n_steps - 1)
        age = spans.start[rows] // 12 - START_AGE
        cell = np.ravel_multi_index(
            (step, sons_among(block, woman, parity), age, sex == SON), self._shape
        )
        return [Entry(woman, cell, sex != UNKNOWN)]

    def bases(self, sample: Sample, covariate: str) -> dict[str, Bases]:
        spells = sums_by_state(sample, covariate, sample.cells.key, sample.cells.count)
        return {
            level: {
                (measure, _key(parity, sons)): of_level[parity + self._first, sons]
                for measure in ("ppr", "mean_interval")
                for parity, sons in self._shown
            }
            for level, of_level in zip(sample.ages[covariate].levels, spells, strict=True)
        }

    def runs(self, totals: Array) -> list[Run]:
        share = self._shares(totals[0, : self.n_cells])[0]
        one_more = np.minimum(_SONS + 1, MOST_SONS)
        moves = Moves(_SONS, one_more, share)
        # The second five states are those whose last child is a son.
        with_last = Moves(
            np.tile(_SONS, 2), np.tile(one_more + _STATES, 2), np.tile(share, (1, 2, 1))
        )
        twice = np.tile(np.eye(_STATES), (self.scheme.n_steps, 2, 1))
        return [self.run(moves), self.run(moves, mix=self._content), self.run(with_last, mix=twice)]

    def by_totals(self, by_run: Sequence[FlowSlopes], sums: Array, totals: Array) -> Array:
        sums, at_event = totals[0, : self.n_cells], [run.at_event for run in by_run]
        share, births, borrowed = self._shares(sums)
        by_share = (
            at_event[0] + at_event[1] + at_event[2][:, :, :_STATES] + at_event[2][:, :, _STATES:]
        )
        by_share[:, : self._first] = 0
        of_cell = (by_share / births)[..., None] * (np.arange(2) - share[..., None])
        overall = sums[1::2].sum() / max(sums.sum(), 1e-300)
        lent = (by_share * borrowed / births).sum(axis=(1, 2, 3)) / max(sums.sum(), 1e-300)
        by_cell = of_cell + lent[:, None, None, None, None] * (np.arange(2) - overall)
        return np.pad(by_cell.reshape(len(by_cell), -1), ((0, 0), (0, totals.size - self.n_cells)))

    def _shares(self, sums: Array) -> tuple[Array, Array, float]:
        """(step, state, age) sons among the births, those births, and how many each borrows."""
        births, borrowed = sums.reshape(self._shape), sums.sum() * self._borrowed + 1e-300
        overall = ratio(births[..., 1].sum(), births.sum(), _USUAL_SHARE)
        share = (births[..., 1] + borrowed * overall) / (births.sum(axis=-1) + borrowed)
        share[: self._first] = 0
        return share, births.sum(axis=-1) + borrowed, borrowed

    def measures(self, sums: Array, totals: Array) -> Array:
        parts = np.split(sums, [len(sums) // 4, len(sums) // 2])  # the last has twice the states
        flows = [part.reshape(3, self.scheme.n_steps, -1) for part in parts]
        tfr, without = (flow[BY_AGE, self._first :].sum() for flow in flows[:2])
        stopped = (flows[2][BEGUN] - flows[2][BY_AGE])[self._first + 1 :]
        last = ratio(100 * stopped[:, _STATES:].sum(), stopped[:, :_STATES].sum())
        parity, sons = np.array(self._shown, dtype=int).reshape(-1, 2).T
        begun, births, years = flows[0][:, parity + self._first, sons]
        return np.concatenate(
            [[tfr, without, tfr - without, last], ratio(births, begun), ratio(years, births)]
        )


def _as_the_content(parity: int, sons: int, daughters: int) -> Array:
    """(state, layer) families that lack more than others of their size take those others' mix."""
    possible = parity >= _SONS
    lacking = np.maximum(sons - _SONS, 0) + np.maximum(daughters - (parity - _SONS), 0)
    nearest = possible & (lacking == lacking[possible].min())
    families = special.comb(parity, _SONS)
    families[-1] = 2.0**parity - families[:-1].sum()
    return np.where(nearest[:, None], np.eye(_STATES), families * nearest / (families @ nearest))
