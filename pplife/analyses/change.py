"""`explain_change`: how much of a change in fertility is composition, and how much rates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from pplife.analyses.options import Histories, Options, imputations_of
from pplife.analyses.questions import Question
from pplife.arrays import Array, ratio
from pplife.errors import DataError
from pplife.exposure.ages import ages_seen, require_common_ages, unsettled_warnings
from pplife.exposure.blocks import Block
from pplife.exposure.groups import Groups, thin_warnings
from pplife.exposure.population import Missing, Population, has_levels
from pplife.exposure.sample import Sample, samples_of
from pplife.exposure.spec import Formula, Spec
from pplife.exposure.trials import Exposure
from pplife.exposure.windows import Window, Windows, age_limits, as_windows, mean_date
from pplife.histories.reporting import SURVEY
from pplife.inference.intervals import Support
from pplife.inference.methods import Method, StandardErrors
from pplife.inference.statistic import Statistic
from pplife.inference.totals import Entry, Totals
from pplife.models.control import Profiles, value_of
from pplife.models.model import ModelRecipe
from pplife.notes.phrases import (
    ASSIGN,
    POOL,
    TOTAL,
    Call,
    Option,
    Phrase,
    analysis_named,
    covariates_listed,
    listing,
)
from pplife.notes.record import note
from pplife.parallel import workers
from pplife.prediction.derivatives import ModelSlope, Slopes
from pplife.prediction.requests import TableRequest, study_of
from pplife.prediction.targets import TargetTable, WindowStudy, batches_of
from pplife.results.change import Change
from pplife.results.computed import Context, DataSummary, PointEstimates, index_of
from pplife.results.durations import duration_warnings
from pplife.results.notes import method_notes, model_warnings, sample_notes
from pplife.tables.chain import remaining_value
from pplife.tables.composition import Split
from pplife.transitions import START_AGE

# Each group needs a life table, and Shapley's rule doubles its work with each covariate.
MOST_GROUPS, MOST_COVARIATES = 2000, 6
_GROUP = 5  # years of age within which the composition is taken as one


def explain_change(
    histories: Histories,
    by: str | Sequence[str],
    *,
    window: Windows = None,
    surveys: tuple[str, str] | None = None,
    formula: Formula = None,
    spec: Spec | None = None,
    se: Method = "linearized",
    replicates: int | None = None,
    seed: int = 0,
    missing: Missing = "raise",
    n_jobs: int | None = None,
    fit_check: bool = True,
) -> Change:
    """Split the change in the TFR into the composition by each covariate, and rates within groups.

    The measure ``change`` has the keys "all", "rates" and each covariate's name. ``tfr`` has the
    keys "earlier" and "later".

    Parameters
    ----------
    by
        The covariates, each with levels. Their order does not matter.
    window
        ``[earlier, later]``. Or one window, by default the five years before each interview,
        in which to compare two pooled surveys.
    surveys
        ``(earlier, later)``, by their names in `pool`. Not needed if just two were pooled.
    formula
        Interactions among those covariates, as in ``"education * residence"``.
    histories, spec, se, replicates, seed, missing, n_jobs, fit_check
        As for `compare`.
    """
    options = Options(
        "explain_change", StandardErrors(se, replicates, seed), missing, n_jobs, fit_check
    )
    windows = as_windows(window)
    imputations = imputations_of(histories)
    question = Question.of(imputations[0], by, "means", formula, None, spec)
    question.require_method("explain_change", "pait")
    names = list(question.names)
    if not 0 < len(names) <= MOST_COVARIATES or set(question.full.variables) != set(names):
        raise DataError(
            Phrase(
                "{} must name 1 to {} covariates, and all those of {}.",
                Option("by"),
                MOST_COVARIATES,
                Option("formula"),
            )
        )
    if taken := {"all", "rates"} & set(names):
        raise DataError(
            f"{listing(taken)} names a part of the change.",
            Phrase("Copy it to another name with {}.", ASSIGN),
        )
    of_surveys = len(windows) == 1
    if (
        len(windows) > 2
        or (surveys and not of_surveys)
        or (of_surveys and (SURVEY not in imputations[0].covariates or SURVEY in names))
    ):
        raise DataError(
            Phrase(
                "{} compares two windows, as in {}, or else one window in two surveys that were "
                "joined with {}.",
                analysis_named("explain_change"),
                Call(
                    "window=[YearsBefore(10, 15), YearsBefore(0, 5)]",
                    "--years-before 10 15 --years-before 0 5",
                ),
                POOL,
            )
        )
    with workers(n_jobs):
        populations = [
            question.population(options, h, [SURVEY] if of_surveys else []) for h in imputations
        ]
        sides = [_sides(population, windows, surveys, question) for population in populations]
        parts = [_explained(both_sides, question) for both_sides in sides]
    settings = {"window": [w.label for w in windows], "surveys": surveys, **question.settings}
    return Change(options.computed(parts, imputations[0], settings))


@dataclass(frozen=True)
class _Side:
    label: str
    sample: Sample
    stratum: dict[str, object]
    members: Array  # (pattern,) whether its women are on this side
    date: float  # its mean, in years


def _sides(
    population: Population,
    windows: Sequence[Window],
    surveys: Sequence[str] | None,
    question: Question,
) -> list[_Side]:
    everyone, spec = population.members(_focus(population, question.names)), question.spec
    if len(windows) == 2:
        samples = samples_of(population, windows, spec)
        if samples[0].scheme.max_age != samples[1].scheme.max_age:
            raise DataError("The two windows stop at different ages.", "Give them one max_age.")
        return [
            _Side(sample.exposure.window.label, sample, {}, everyone, sample.midpoint)
            for sample in samples
        ]
    column, window = population.patterns[SURVEY], windows[0]
    if (
        not has_levels(column)
        or len(surveys or column.cat.categories) != 2
        or (surveys and surveys[0] == surveys[1])
    ):
        raise DataError(
            Phrase(
                "Name two of the pooled surveys with {}.", Option("surveys", ("earlier", "later"))
            )
        )
    names = [str(value_of(column, name)) for name in surveys or column.cat.categories]
    ages = ages_seen(population, windows)[0][SURVEY]
    rows = [ages.place[name] for name in names]
    require_common_ages(replace(ages, levels=names, seen=ages.seen[rows]))
    limit = min(age_limits([window, window], list(ages.seen[rows])))
    sample = samples_of(population, [replace(window, max_age=limit)], spec)[0]
    members = [everyone & (column == name).to_numpy() for name in names]
    months, women = np.sum(list(population.map(partial(_interviews, members))), axis=0).T
    sides = [
        _Side(name, sample, {SURVEY: name}, of_side, mean_date(total, count))
        for name, of_side, total, count in zip(names, members, months, women, strict=True)
    ]
    return sides if surveys else sorted(sides, key=lambda side: side.date)


def _focus(population: Population, names: Sequence[str]) -> str:
    """The covariate whose all-women factors apply: the only one, if it has factors."""
    return names[0] if len(names) == 1 and names[0] in population.implied_by else TOTAL


def _interviews(sides: Sequence[Array], block: Block) -> Array:
    return np.array(
        [
            (block.interview @ members[block.pattern].astype(float), members[block.pattern].sum())
            for members in sides
        ]
    )


def _explained(sides: Sequence[_Side], question: Question) -> PointEstimates:
    population, names = sides[0].sample.population, list(question.names)
    profiles, profile, shape = _profiles(sides, names)
    recipe = replace(question.full, focus=_focus(population, names))
    studies = [_study(side, recipe, profiles) for side in sides]
    n_groups = math.ceil(sides[0].sample.scheme.n_ages / _GROUP)
    cells = n_groups, len(profiles)
    sets = [
        partial(_years_lived, side.sample.exposure, np.where(side.members, profile, -1), cells)
        for side in sides
    ]
    years = Totals.by_group(
        population, Groups(population, [], recipe.focus), sets, math.prod(cells)
    )
    split = Split(_composition(years.sums, shape)[0].mean(axis=0))
    statistic = Statistic(
        population, partial(_values, split), partial(_slopes, split), studies, years
    )
    earlier, later = statistic.values[-2:]

    label = f"{sides[0].label} to {sides[1].label}"
    samples = list({id(side.sample): side.sample for side in sides}.values())
    notes = sample_notes(samples) + population.level_warnings(names)
    notes += population.model_warnings(names)
    if sides[0].date > sides[1].date + 0.5:  # two rounds of one fieldwork are no change in time
        notes.append(note("reversed-change", first=sides[0].label, second=sides[1].label))
    levels = Groups(population, names)
    women = []
    for side, study in zip(sides, studies, strict=True):
        notes += model_warnings(side.sample, study.models) + duration_warnings(study)
        notes += unsettled_warnings(side.sample.ages, names)
        count, weight = (
            levels.sums(side.members * x) for x in (side.sample.women, side.sample.weight)
        )
        women.append(levels.distribution(side.label, count, weight))
    sample = pd.concat(women, ignore_index=True)
    covariates = covariates_listed(names, 9)
    method = note("change", covariates=covariates, earlier=earlier, later=later)
    context = Context(
        sample=sample,
        ages={label: (START_AGE, sides[0].sample.scheme.max_age)},
        method=[method, *method_notes(samples)],
        psus=levels.psus,
        notes=notes + thin_warnings(sample),
        data=DataSummary.of(population, [sample.exposure.window for sample in samples]),
    )
    keys = [("change", key) for key in ("all", "rates", *names)] + [
        ("tfr", "earlier"),
        ("tfr", "later"),
    ]
    return PointEstimates(
        index_of([((label, TOTAL, TOTAL, "none"), keys)]),
        statistic,
        context,
        Support.unknown(len(keys)),
    )


def _profiles(
    sides: Sequence[_Side], names: Sequence[str]
) -> tuple[pd.DataFrame, Array, tuple[int, ...]]:
    """Every combination of the levels, each pattern's place among them, and the levels' numbers."""
    patterns = sides[0].sample.population.patterns
    present = [patterns[side.members & (side.sample.women > 0)] for side in sides]
    levels = {}
    for name in names:
        used = [set(patterns_of_side[name]) for patterns_of_side in present]
        if lone := used[0] ^ used[1]:
            raise DataError(
                f"{name} = {listing(sorted(lone))} has women on only one side, so its rates on "
                "the other are unknown.",
                "Merge it with another level.",
            )
        levels[name] = [level for level in patterns[name].cat.categories if level in used[0]]
    shape = tuple(map(len, levels.values()))
    if math.prod(shape) > MOST_GROUPS:
        raise DataError(
            f"{listing(names, 9)} make {math.prod(shape):,} groups; the limit is {MOST_GROUPS:,}.",
            "Merge levels.",
        )
    profiles = pd.DataFrame(list(product(*levels.values())), columns=names)
    profile = pd.MultiIndex.from_frame(profiles).get_indexer(
        pd.MultiIndex.from_frame(patterns[names].astype(object))
    )
    return (
        profiles.astype(
            {name: pd.CategoricalDtype(of_covariate) for name, of_covariate in levels.items()}
        ),
        profile,
        shape,
    )


def _study(side: _Side, full: ModelRecipe, profiles: pd.DataFrame) -> WindowStudy:
    """A model of one side, with one target that holds every covariate profile."""
    request = TableRequest(replace(full, stratum=side.stratum), {}, "means")
    study = study_of(side.sample, [request], side.sample.scheme, sandwich=False)
    if (model := study.models[0]).borrowed:
        raise DataError(
            f"{side.label!r} has too few births for rates by group.", "Use a longer window."
        )
    z = [
        transition.design_matrix.columns.rows(profiles)[:, None] for transition in model.transitions
    ]
    target = TargetTable(0, Profiles(np.ones(len(profiles)), z), side.sample.scheme)
    return replace(study, targets=[replace(target, covariates=dict(profiles.items()))])


def _years_lived(
    exposure: Exposure, profile: Array, shape: tuple[int, int], block: Block
) -> list[Entry]:
    """In months, by the age group and the profile of `shape`."""
    low, high = exposure.months(block)
    edges = 12 * (START_AGE + _GROUP * np.arange(shape[0]))
    months = np.minimum(high[:, None], edges + 12 * _GROUP) - np.maximum(low[:, None], edges)
    woman, group = np.nonzero((months > 0) & (profile[block.pattern] >= 0)[:, None])
    cell = np.ravel_multi_index((group, profile[block.pattern[woman]]), shape)
    return [Entry(woman, cell, months[woman, group])]


def _composition(sums: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """(side, age group, *levels) shares, and the totals that they are shares of.

    An age group that a side does not see takes that side's overall shares.
    """
    years = sums.reshape(2, -1, math.prod(shape))
    total = years.sum(axis=2, keepdims=True)
    overall = years.sum(axis=1, keepdims=True) / total.sum(axis=1, keepdims=True)
    return np.where(total > 0, ratio(years, total), overall).reshape(2, -1, *shape), total


def _births(studies: Sequence[WindowStudy], shape: tuple[int, ...]) -> Array:
    """(side, age group, *levels) births per woman."""
    by_side = []
    for study in studies:
        model, target = study.tables[0]
        first = int(target.scheme.marriage)
        by_age = np.vstack(
            [b.chain.counts[:, 0, first:].sum(axis=1) for b in batches_of(model, target)]
        )
        by_side.append(np.add.reduceat(by_age, np.arange(0, by_age.shape[1], _GROUP), axis=1).T)
    return np.reshape(by_side, (2, -1, *shape))


def _values(split: Split, studies: Sequence[WindowStudy], sums: Array) -> Array:
    shares, births = _composition(sums, split.shape)[0], _births(studies, split.shape)
    return (split.by_births(shares) * births).reshape(split.size, -1).sum(axis=1)


def _slopes(split: Split, studies: Sequence[WindowStudy], sums: Array) -> Slopes:
    (shares, total), births = _composition(sums, split.shape), _births(studies, split.shape)
    flat = (split.size, 2, total.shape[1], -1)
    by_births = split.by_births(shares).reshape(flat)
    by_share = split.by_shares(births).reshape(flat)
    centred = by_share - (by_share * shares.reshape(flat[1:])).sum(axis=-1, keepdims=True)
    by_total = sparse.csr_array(ratio(centred, total, 0).reshape(split.size, -1))
    by_model = []
    for side, study in enumerate(studies):
        model, target = study.tables[0]
        by_age = by_births[:, side].repeat(_GROUP, axis=1)[:, : target.scheme.n_ages]
        by_coefficient, done = np.zeros((split.size, model.size)), 0
        for batch in batches_of(model, target):
            of_batch = by_age[..., done : (done := done + len(batch.share))].transpose(0, 2, 1)
            is_birth = np.arange(batch.scheme.n_steps) >= batch.scheme.marriage
            of_event = of_batch[:, :, None, None, :] * is_birth[:, None, None]
            gain = remaining_value(batch.chain, batch.probabilities, of_event, np.zeros(()))[1]
            by_coefficient += batch.by_coefficient(batch.chain.at_risk * gain)
        by_model.append(ModelSlope(0, (side, 0), by_coefficient))
    return Slopes(by_model, by_total)
