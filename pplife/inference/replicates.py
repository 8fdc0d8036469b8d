"""Jackknife and bootstrap errors, from reweighted refits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from pplife.arrays import Array, distinct_pairs, offsets, ratio, totals
from pplife.errors import DataError
from pplife.exposure.blocks import Block
from pplife.exposure.cells import keyed
from pplife.exposure.sample import Sample
from pplife.exposure.trials import Exposure, trials_of
from pplife.inference.statistic import Statistic
from pplife.inference.survey import Survey
from pplife.inference.uncertainty import Deviations
from pplife.models.fitting import Refitter
from pplife.notes.phrases import Count, Option, Phrase, Said
from pplife.notes.record import Note, note
from pplife.parallel import batches_for, run, with_progress, without_progress
from pplife.prediction.targets import WindowStudy

# A standard error from this many varies by about 5%.
DEFAULT_REPLICATES = 200


@dataclass(frozen=True)
class Jackknife:
    """Each replicate deletes a group of clusters; the rest of their strata stand in for them."""

    survey: Survey
    group: Array  # (cluster,)
    scale: Array  # (replicate,) the weight of its squared deviation
    df: float
    name: str

    def multipliers(self, replicate: int) -> Array:
        stratum, sizes = self.survey.survey_design.stratum, self.survey.sizes
        kept = self.group != replicate
        return ratio(sizes, np.bincount(stratum, kept, len(sizes)), 0)[stratum] * kept


@dataclass(frozen=True)
class Bootstrap:
    """Rao and Wu: n - 1 of a stratum's n clusters are drawn with replacement."""

    survey: Survey
    seed: int
    scale: Array
    df: float
    name: str

    def multipliers(self, replicate: int) -> Array:
        random = np.random.default_rng([self.seed, replicate])
        survey, sizes = self.survey, self.survey.sizes
        stratum = survey.survey_design.stratum
        drawn = np.repeat(offsets(sizes)[:-1], sizes - 1) + random.integers(
            np.repeat(sizes, sizes - 1)
        )
        times = np.bincount(drawn, minlength=len(stratum)) * survey.stratum_scale[stratum] ** 2
        # A lone PSU counts twice or not at all, which gives it the variance it has when linearized.
        times[survey.lonely[stratum]] = 2 * random.integers(2, size=survey.lonely.sum())
        return times


def replicate_plan(
    survey: Survey, method: str, replicates: int | None, seed: int
) -> Jackknife | Bootstrap:
    survey_design, count = survey.survey_design, replicates or DEFAULT_REPLICATES
    if method == "bootstrap":
        name = f"Rao-Wu bootstrap, {count:,} replicates, seed {seed}"
        return Bootstrap(survey, seed, np.full(count, 1 / count), survey.df, name)
    if survey_design.clustered and replicates is not None:
        raise DataError(
            "The jackknife has one replicate per PSU.",
            Phrase("Leave out {}.", Option("replicates")),
        )
    if survey_design.clustered or survey_design.n_clusters <= count:
        scale = survey.stratum_scale[survey_design.stratum] ** -2
        name = f"jackknife, {survey_design.n_clusters:,} replicates"
        return Jackknife(survey, np.arange(survey_design.n_clusters), scale, survey.df, name)
    shuffled = np.lexsort(
        (np.random.default_rng(seed).random(survey_design.n_clusters), survey_design.stratum)
    )
    group = np.argsort(shuffled) % count
    name = f"jackknife over {count:,} random groups of women, seed {seed}"
    return Jackknife(survey, group, np.full(count, 1 - 1 / count), count - 1, name)


def _block_shares(
    exposure: Exposure, keys: tuple[Array, Array], n_patterns: int, block: Block
) -> list[tuple[Array, Array, Array]]:
    """Each cluster's part of each cell and event row, as (value, row, cluster)."""
    trials = trials_of(block, exposure)
    rows = keyed(block, trials, exposure, n_patterns)
    parts = []
    for value, row, woman in (
        (rows.quiet, np.searchsorted(keys[0], rows.key), trials.per_trial(trials.woman)),
        (
            block.weight[rows.event_woman],
            np.searchsorted(keys[1], rows.event_key),
            rows.event_woman,
        ),
    ):
        pairs, place = distinct_pairs(row, block.cluster[woman])
        parts.append((totals(place, value, len(pairs[0])), *pairs))
    return parts


def _shares(sample: Sample) -> list[Any]:
    """Sparse matrices that turn cluster multipliers into the weights of cells and events."""
    population, keys = sample.population, (sample.cells.key, sample.events.key)
    task = partial(_block_shares, sample.exposure, keys, len(population.patterns))
    blocks = list(population.map(task))
    matrices = []
    for i, height in enumerate(map(len, keys)):
        value, row, cluster = map(np.concatenate, zip(*(block[i] for block in blocks), strict=True))
        shape = (height, population.survey_design.n_clusters)
        matrices.append(sparse.csr_array((value / sample.mean_weight, (row, cluster)), shape=shape))
    return matrices


def _refit(
    function: Callable[[Sequence[WindowStudy], Array], Array],
    work: Sequence[tuple[WindowStudy, list[Any]]],
    of_totals: tuple[Any, tuple[int, ...]],
    plan: Jackknife | Bootstrap,
    replicates: Array,
) -> list[Array | None]:
    """The function's values in each of these replicates; None where a fit fails."""
    refitters = [[Refitter(study.sample, model) for model in study.models] for study, _ in work]
    results: list[Array | None] = []
    for replicate in replicates:
        multipliers = plan.multipliers(int(replicate))
        studies = []
        for (study, shares), refits in zip(work, refitters, strict=True):
            weights = [matrix @ multipliers for matrix in shares]
            models = [refit(*weights) for refit in refits]
            transitions = (transition for model in models for transition in model.transitions)
            if weights[1].any() and all(part.solution.converged for part in transitions):
                studies.append(replace(study, models=models))
        sums = (of_totals[0] @ multipliers).reshape(of_totals[1])
        with without_progress():
            results.append(function(studies, sums) if len(studies) == len(work) else None)
    return results


def replicated(statistic: Statistic, plan: Jackknife | Bootstrap) -> tuple[Deviations, list[Note]]:
    """The spread of the replicates around the estimates, and a warning if some failed."""
    population, totals, count = statistic.population, statistic.totals, len(plan.scale)
    work = [
        (replace(study, sample=study.sample.without_women()), _shares(study.sample))
        for study in statistic.studies
    ]
    no_totals = sparse.csr_array((0, population.survey_design.n_clusters))
    of_totals = no_totals if totals is None else totals.shares(population), statistic.sums.shape
    task = partial(_refit, statistic.function, work, of_totals, plan)
    done = chain.from_iterable(run(task, batches_for(count), "processes" if work else "threads"))
    results = list(with_progress(done, count, "Replicates", slow=bool(work)))
    failed = sum(result is None for result in results)
    if failed > count / 2:
        raise DataError(
            f"{failed} of {count} replicates failed: the data are too thin for this model.",
            Phrase("Use fewer covariates, a lower open_parity or {}.", Option("se", "linearized")),
        )
    blank = np.full(len(statistic.values), np.nan)
    deviations = np.array([blank if row is None else row for row in results]) - statistic.values
    # A measure is judged by the replicates in which it has a value.
    usable = ratio(plan.scale.sum(), plan.scale @ np.isfinite(deviations))
    scaled = np.nan_to_num(deviations) * np.sqrt(plan.scale[:, None] * usable)
    warning = note("failed-replicates", failed=failed, replicates=Count(count, "replicate"))
    method = f"{plan.name}, {failed or 'none'} failed"
    design = population.survey_design
    by_cluster = isinstance(plan, Jackknife) and count == design.n_clusters
    kind = Said("jackknife") if isinstance(plan, Jackknife) else Said("bootstrap")
    spread = Deviations(
        scaled, plan.df, method, design, "" if by_cluster else f"the {plan.name}", kind
    )
    return spread, [warning] if failed else []
